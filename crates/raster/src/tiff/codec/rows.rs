//! Undoes what is done to a row before compression: byte order, predictors and bit packing.

use super::{Encoding, Predictor};
use crate::{sample::Sample, tiff::Layout};

pub(super) struct Restorer<'a> {
    layout: &'a Layout,
    encoding: &'a Encoding,
    scratch: Vec<u8>,
}

impl<'a> Restorer<'a> {
    pub fn new(layout: &'a Layout, encoding: &'a Encoding) -> Self {
        Self { layout, encoding, scratch: Vec::new() }
    }

    fn widens(&self) -> bool {
        self.encoding.bits != 8 * self.layout.sample_type.size()
    }

    /// Restores the whole rows among `stored`.
    pub fn restore_block(&mut self, mut stored: Vec<u8>) -> Vec<u8> {
        let mut widened = Vec::new();
        let widens = self.widens();
        for row in stored.chunks_exact_mut(self.encoding.row_bytes(self.layout)) {
            let restored = self.restore_row(row);
            if widens {
                widened.extend_from_slice(restored);
            }
        }
        if widens { widened } else { stored }
    }

    /// Restores `row` in place, unless its samples have to be widened.
    pub fn restore_row<'r>(&'r mut self, row: &'r mut [u8]) -> &'r [u8] {
        let Encoding { bits, predictor, big_endian, .. } = *self.encoding;
        let (size, stride) = (bits / 8, self.layout.stride());
        if predictor == Predictor::FloatingPoint {
            accumulate(row, 1, stride);
            self.interleave_bytes(row, size);
        } else if (matches!(bits, 16 | 32 | 64) && big_endian != cfg!(target_endian = "big"))
            || (bits == 24 && big_endian)
        {
            row.chunks_exact_mut(size).for_each(<[u8]>::reverse);
        }
        if predictor == Predictor::Horizontal {
            accumulate(row, size, stride);
        }
        if !self.widens() {
            return row;
        }
        self.scratch.resize(self.layout.row_bytes(), 0);
        if self.layout.sample_type.is_float() {
            (0..row.len() / 2).for_each(|index| half_to_f32(u16::load(row, index)).store(&mut self.scratch, index));
        } else {
            self.unpack_integers(row);
        }
        &self.scratch
    }

    /// The floating-point predictor stores all of a row's most significant bytes first.
    fn interleave_bytes(&mut self, row: &mut [u8], size: usize) {
        self.scratch.clear();
        self.scratch.extend_from_slice(row);
        for (significance, bytes) in self.scratch.chunks_exact(row.len() / size).enumerate() {
            let place = if cfg!(target_endian = "big") { significance } else { size - 1 - significance };
            row.chunks_exact_mut(size).zip(bytes).for_each(|(sample, byte)| sample[place] = *byte);
        }
    }

    fn unpack_integers(&mut self, row: &[u8]) {
        let (bits, sample_type) = (self.encoding.bits, self.layout.sample_type);
        if bits == 1 && !sample_type.is_signed_integer() {
            // The product has a copy of the byte every nine bits, and so each of its bits at the top of a byte.
            let spread = |byte: &u8| {
                (u64::from(*byte).wrapping_mul(0x8040_2010_0804_0201) >> 7 & 0x0101_0101_0101_0101).to_le_bytes()
            };
            let (whole, rest) = self.scratch.as_chunks_mut();
            whole.iter_mut().zip(row).for_each(|(samples, byte)| *samples = spread(byte));
            rest.iter_mut().zip(row.last().map(spread).unwrap_or_default()).for_each(|(sample, bit)| *sample = bit);
            return;
        }
        let (mut bytes, mut pending, mut pending_bits) = (row.iter(), 0u128, 0);
        for sample in self.scratch.chunks_exact_mut(sample_type.size()) {
            while pending_bits < bits {
                pending = pending << 8 | u128::from(bytes.next().copied().unwrap_or(0));
                pending_bits += 8;
            }
            pending_bits -= bits;
            let topmost = ((pending >> pending_bits) as u64) << (64 - bits);
            let value = if sample_type.is_signed_integer() {
                (topmost as i64 >> (64 - bits)) as u64
            } else {
                topmost >> (64 - bits)
            };
            sample.copy_from_slice(&value.to_le_bytes()[..sample.len()]);
            if cfg!(target_endian = "big") {
                sample.reverse();
            }
        }
    }
}

fn half_to_f32(half: u16) -> f32 {
    let (exponent, fraction) = (i32::from(half >> 10 & 31), f32::from(half & 1023));
    let magnitude = match exponent {
        0 => fraction * 2f32.powi(-24),
        31 if fraction == 0.0 => f32::INFINITY,
        31 => f32::NAN,
        _ => (1024.0 + fraction) * 2f32.powi(exponent - 25),
    };
    if half >> 15 == 1 { -magnitude } else { magnitude }
}

macro_rules! with_word_type {
    (@as $word:ty, $T:ident, $body:expr) => {{
        type $T = $word;
        $body
    }};
    ($size:expr, $T:ident => $body:expr) => {
        match $size {
            1 => with_word_type!(@as u8, $T, $body),
            2 => with_word_type!(@as u16, $T, $body),
            4 => with_word_type!(@as u32, $T, $body),
            _ => with_word_type!(@as u64, $T, $body),
        }
    };
}

/// Adds to each sample of `size` bytes the one `stride` samples before it.
fn accumulate(row: &mut [u8], size: usize, stride: usize) {
    with_word_type!(size, T => match stride {
        1 => running_sums::<T, 1>(row, T::wrapping_add),
        3 => running_sums::<T, 3>(row, T::wrapping_add),
        4 => running_sums::<T, 4>(row, T::wrapping_add),
        _ => (stride..row.len() / size)
            .for_each(|index| T::load(row, index).wrapping_add(T::load(row, index - stride)).store(row, index)),
    });
}

/// With the stride known, the sums stay in registers.
fn running_sums<T: Sample, const STRIDE: usize>(row: &mut [u8], add: impl Fn(T, T) -> T) {
    let mut sums = [T::zeroed(); STRIDE];
    for pixel in row.chunks_exact_mut(STRIDE * size_of::<T>()) {
        for (index, sum) in sums.iter_mut().enumerate() {
            *sum = add(*sum, T::load(pixel, index));
            sum.store(pixel, index);
        }
    }
}

/// Applies the horizontal predictor to a block, giving little-endian samples.
pub(crate) fn difference(block: &[u8], layout: &Layout) -> Vec<u8> {
    let (size, pixel) = (layout.sample_type.size(), layout.pixel_bytes());
    let mut out = block.to_vec();
    for (row, differences) in block.chunks_exact(layout.row_bytes()).zip(out.chunks_exact_mut(layout.row_bytes())) {
        with_word_type!(size, T => {
            let before = row.chunks_exact(size_of::<T>());
            for (sample, before) in differences[pixel..].chunks_exact_mut(size_of::<T>()).zip(before) {
                T::load(sample, 0).wrapping_sub(T::load(before, 0)).store(sample, 0);
            }
        });
    }
    if cfg!(target_endian = "big") {
        out.chunks_exact_mut(size).for_each(<[u8]>::reverse);
    }
    out
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sample::SampleType::{self, Float32, Int8, Uint8, Uint16};

    fn restore<T: Sample>(
        width: usize,
        sample_type: SampleType,
        bits: usize,
        predictor: Predictor,
        stored: &[u8],
    ) -> Vec<T> {
        let layout = Layout {
            width,
            height: 1,
            block_width: width,
            block_height: 1,
            tiled: false,
            bands: 1,
            planar: false,
            sample_type,
        };
        let encoding = Encoding { bits, predictor, big_endian: true, ..Encoding::pyramid(sample_type) };
        let row = Restorer::new(&layout, &encoding).restore_block(stored.to_vec());
        (0..width).map(|index| T::load(&row, index)).collect()
    }

    #[test]
    fn packed_samples_are_widened() {
        assert_eq!(restore::<u16>(2, Uint16, 12, Predictor::None, &[0xAB, 0xC1, 0x23]), [0xABC, 0x123]);
        assert_eq!(restore::<i8>(3, Int8, 4, Predictor::None, &[0xF7, 0x80]), [-1, 7, -8]);
        assert_eq!(restore::<u8>(3, Uint8, 1, Predictor::None, &[0xA0]), [1, 0, 1]);
        for byte in 0..=255 {
            let bits = (0..11).map(|place| if place < 8 { byte >> (7 - place) & 1 } else { place % 2 });
            assert_eq!(restore::<u8>(11, Uint8, 1, Predictor::None, &[byte, 0x5F]), Vec::from_iter(bits));
        }
        assert_eq!(restore::<f32>(2, Float32, 16, Predictor::None, &[0x3C, 0, 0xC1, 0]), [1.0, -2.5]);
    }

    #[test]
    fn predictors_are_undone() {
        assert_eq!(restore::<u16>(2, Uint16, 16, Predictor::Horizontal, &[1, 0, 0xFF, 0xFF]), [256, 255]);
        let stored = [0x3F, 0x01, 0x40, 0x80, 0, 0, 0, 0];
        assert_eq!(restore::<f32>(2, Float32, 32, Predictor::FloatingPoint, &stored), [1.0, 2.0]);
    }
}
