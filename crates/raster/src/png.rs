//! A tile as PNG. The rows are filtered and compressed here, which is a tenth quicker than leaving them to the `png` crate.

use std::io;

use libdeflater::{CompressionLvl, Compressor};
use png::ColorType;

use crate::cpu::vectorised;

/// On imagery it does as well as trying every filter on each row.
const PAETH: u8 = 4;

#[derive(Clone, Copy)]
pub(crate) enum Effort {
    Quick,
    Thorough,
}

/// `samples` are the 8-bit rows of a square.
pub(crate) fn encode(samples: &[u8], side: usize, colour: ColorType, effort: Effort) -> io::Result<Vec<u8>> {
    let filtered = vectorised(
        #[inline(always)]
        || filter(samples, side * colour.samples(), colour.samples()),
    );
    let compressed = match effort {
        Effort::Thorough => zlib(&filtered, CompressionLvl::default())?,
        Effort::Quick => match fdeflate::compress_to_vec(&filtered) {
            // Its fixed code makes noise longer.
            longer if longer.len() > filtered.len() => zlib(&filtered, CompressionLvl::fastest())?,
            compressed => compressed,
        },
    };
    let mut out = Vec::with_capacity(compressed.len() + 64);
    let mut encoder = png::Encoder::new(&mut out, side as u32, side as u32);
    encoder.set_color(colour);
    let mut writer = encoder.write_header()?;
    writer.write_chunk(png::chunk::IDAT, &compressed)?;
    writer.finish()?;
    Ok(out)
}

fn zlib(bytes: &[u8], level: CompressionLvl) -> io::Result<Vec<u8>> {
    let mut compressor = Compressor::new(level);
    let mut out = vec![0; compressor.zlib_compress_bound(bytes.len())];
    let length = compressor.zlib_compress(bytes, &mut out).map_err(io::Error::other)?;
    out.truncate(length);
    Ok(out)
}

/// Each row as the filter's number and what its prediction misses by.
#[inline(always)]
fn filter(samples: &[u8], row_bytes: usize, pixel_bytes: usize) -> Vec<u8> {
    let (mut filtered, zeros) = (vec![0; samples.len() + samples.len() / row_bytes], vec![0; row_bytes]);
    let mut above = &zeros[..];
    for (out, row) in filtered.chunks_exact_mut(1 + row_bytes).zip(samples.chunks_exact(row_bytes)) {
        out[0] = PAETH;
        for place in 0..pixel_bytes {
            out[1 + place] = row[place].wrapping_sub(above[place]);
        }
        let (here, before) = (row[pixel_bytes..].iter().zip(&above[pixel_bytes..]), row.iter().zip(above));
        for ((out, (sample, up)), (left, corner)) in out[1 + pixel_bytes..].iter_mut().zip(here).zip(before) {
            *out = sample.wrapping_sub(predict(*left, *up, *corner));
        }
        above = row;
    }
    filtered
}

/// Whichever of the three is nearest to `left + up - corner`, and the first of those that tie.
#[inline(always)]
fn predict(left: u8, up: u8, corner: u8) -> u8 {
    let (to_left, to_up) = (up.abs_diff(corner), left.abs_diff(corner));
    // Where the sum is too large for a byte, it is no less than the other two, which is all that matters.
    let to_corner =
        if (left < corner) == (up < corner) { to_left.saturating_add(to_up) } else { to_left.abs_diff(to_up) };
    let other = if to_up <= to_corner { up } else { corner };
    if to_left <= to_up.min(to_corner) { left } else { other }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::scramble;

    #[test]
    fn the_prediction_is_the_standards_for_all_values() {
        for [left, up, corner, _] in (0..1u32 << 24).map(u32::to_le_bytes) {
            let estimate = i16::from(left) + i16::from(up) - i16::from(corner);
            let wanted = [left, up, corner].into_iter().min_by_key(|value| (estimate - i16::from(*value)).abs());
            assert_eq!(Some(predict(left, up, corner)), wanted);
        }
    }

    #[test]
    fn every_kind_of_pixel_comes_back_and_noise_does_not_grow() {
        for colour in [ColorType::Grayscale, ColorType::GrayscaleAlpha, ColorType::Rgb, ColorType::Rgba] {
            for (effort, mask) in [(Effort::Quick, 255), (Effort::Quick, 3), (Effort::Quick, 0), (Effort::Thorough, 3)]
            {
                let samples =
                    Vec::from_iter((0..70 * 70 * colour.samples()).map(|it| scramble(it as u64) as u8 & mask));
                let encoded = encode(&samples, 70, colour, effort).unwrap();
                let mut reader = png::Decoder::new(io::Cursor::new(&encoded)).read_info().unwrap();
                let mut decoded = vec![1; samples.len()];
                assert_eq!(reader.next_frame(&mut decoded).unwrap().color_type, colour);
                reader.finish().unwrap();
                assert!(decoded == samples && encoded.len() < samples.len() + 200);
            }
        }
    }
}
