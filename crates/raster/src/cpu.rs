//! What only some processors can do.

/// Runs `work` as compiled for AVX-512 or AVX2, where the processor has it. That reaches only what is inlined, so `work` and what
/// it calls are marked `#[inline(always)]`. The results are the same either way.
#[inline(always)]
pub(crate) fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    {
        use fearless_simd::{Level, Simd};
        let level = Level::new();
        if let Some(avx512) = level.as_avx512() {
            return avx512.vectorize(work);
        } else if let Some(avx2) = level.as_avx2() {
            return avx2.vectorize(work);
        }
    }
    work()
}

#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code, reason = "the hint has no safe form")]
pub(crate) fn prefetch(byte: &u8) {
    use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
    // SAFETY: the instruction needs only SSE, which every x86-64 processor has, and it cannot fault.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(byte).cast()) }
}

#[cfg(not(target_arch = "x86_64"))]
pub(crate) fn prefetch(_: &u8) {}
