//! The allocator of the server and its child: mimalloc, but for the sizes of tiles and blocks.
#![allow(unsafe_code, reason = "an allocator has no safe form")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::ops::RangeInclusive;

use mimalloc::MiMalloc;

/// mimalloc keeps these in pages of 4 MiB, one for each size class and thread. With the threads that wait for a
/// bucket, the unused parts come to 150 MiB.
const MIDDLE_SIZES: RangeInclusive<usize> = (64 << 10) + 1..=512 << 10;

pub struct Allocator;

impl Allocator {
    /// Before any thread is started.
    pub fn tune() {
        // mimalloc asks for huge pages, whose unused parts add half again to the memory of the caches.
        #[cfg(target_os = "linux")]
        let _ = rustix::thread::disable_transparent_huge_pages(true);
        // glibc keeps twice the largest block that it has seen freed. Less than a tile's buffers would cost page faults.
        let layout = Layout::new::<[u8; 1 << 20]>();
        // SAFETY: the layout has a size, and the block is freed with it.
        unsafe {
            let block = std::hint::black_box(System.alloc(layout));
            if !block.is_null() {
                System.dealloc(block, layout);
            }
        }
    }

    /// The resident size of this process, in bytes.
    pub fn resident() -> std::io::Result<u64> {
        crate::limits::memory_of("self", "VmRSS:")
    }

    /// Gives freed memory back to the system now. Both allocators keep it for reuse, but neither can use the other's.
    pub fn release_unused() {
        unsafe extern "C" {
            safe fn mi_collect(force: bool);
        }
        mi_collect(true);
        // SAFETY: it touches only memory that is free.
        #[cfg(target_env = "gnu")]
        unsafe {
            libc::malloc_trim(0)
        };
    }
}

fn is_middle(size: usize) -> bool {
    MIDDLE_SIZES.contains(&size)
}

// SAFETY: a block's size alone says whose it is, and callers give the size that it was made with.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        unsafe { if is_middle(layout.size()) { System.alloc(layout) } else { MiMalloc.alloc(layout) } }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        unsafe { if is_middle(layout.size()) { System.alloc_zeroed(layout) } else { MiMalloc.alloc_zeroed(layout) } }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe {
            if is_middle(layout.size()) { System.dealloc(block, layout) } else { MiMalloc.dealloc(block, layout) }
        }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        unsafe {
            match (is_middle(layout.size()), is_middle(size)) {
                (true, true) => System.realloc(block, layout, size),
                (false, false) => MiMalloc.realloc(block, layout, size),
                _ => {
                    let moved = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
                    if !moved.is_null() {
                        moved.copy_from_nonoverlapping(block, size.min(layout.size()));
                        self.dealloc(block, layout);
                    }
                    moved
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[global_allocator]
    static ALLOCATOR: Allocator = Allocator;

    #[test]
    fn bytes_outlast_every_move_between_the_two() {
        let (low, high) = (*MIDDLE_SIZES.start(), *MIDDLE_SIZES.end());
        let (sizes, mut bytes) = ([1, low - 1, low, high, high + 1, 4 * high], Vec::new());
        let pattern = Vec::from_iter((0..4 * high).map(|place| (place % 251) as u8));
        for size in sizes.iter().flat_map(|from| sizes.iter().flat_map(move |to| [*from, *to])) {
            bytes.truncate(size);
            bytes.shrink_to_fit();
            bytes.reserve_exact(size - bytes.len());
            bytes.extend_from_slice(&pattern[bytes.len()..size]);
            assert!(bytes == pattern[..size] && vec![0u8; size].iter().all(|byte| *byte == 0));
        }
    }
}
