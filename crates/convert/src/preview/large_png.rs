//! A large PNG, made smaller as its rows are decoded so that it is never in memory whole.

use std::{
    fs::File,
    io::{BufReader, Seek},
};

use image::{DynamicImage, GrayAlphaImage, GrayImage, RgbImage, RgbaImage};
use png::{Decoder, Transformations};

use crate::error::{Error, Result};

/// Averages the pixels to a size between `scale` and twice that. `None` if the file is interlaced, since its rows are
/// then not in order, or if it is not to be made that much smaller.
pub fn shrunk(mut file: &File, scale: f64) -> Result<Option<DynamicImage>> {
    file.rewind()?;
    let mut decoder = Decoder::new(BufReader::new(file));
    decoder.set_transformations(Transformations::normalize_to_color8());
    decoder.set_ignore_text_chunk(true);
    decoder.set_ignore_iccp_chunk(true);
    let mut reader = decoder.read_info()?;
    let factor = scale.recip() as usize;
    if reader.info().interlaced || factor < 2 {
        return Ok(None);
    }
    let bands = reader.output_color_type().0.samples();
    let columns = group_sizes(reader.info().width as usize, factor);
    let rows = group_sizes(reader.info().height as usize, factor);

    let mut pixels = Vec::with_capacity(columns.len() * rows.len() * bands);
    let mut sums = vec![0u64; columns.len() * bands];
    for &height in &rows {
        sums.fill(0);
        for _ in 0..height {
            let row = reader.next_row()?.ok_or_else(Error::cut_short)?;
            let mut stored = row.data().chunks_exact(bands);
            for (sum, &width) in sums.chunks_exact_mut(bands).zip(&columns) {
                for pixel in stored.by_ref().take(width) {
                    sum.iter_mut().zip(pixel).for_each(|(sum, sample)| *sum += u64::from(*sample));
                }
            }
        }
        for (sum, width) in sums.chunks_exact(bands).zip(&columns) {
            let count = (width * height) as u64;
            pixels.extend(sum.iter().map(|sum| ((sum + count / 2) / count) as u8));
        }
    }
    let [width, height] = [columns.len() as u32, rows.len() as u32];
    Ok(match bands {
        1 => GrayImage::from_raw(width, height, pixels).map(Into::into),
        2 => GrayAlphaImage::from_raw(width, height, pixels).map(Into::into),
        3 => RgbImage::from_raw(width, height, pixels).map(Into::into),
        _ => RgbaImage::from_raw(width, height, pixels).map(Into::into),
    })
}

/// Cuts `length` pixels into groups of about `factor`, with the remainder spread evenly among them.
fn group_sizes(length: usize, factor: usize) -> Vec<usize> {
    let count = length.div_ceil(factor);
    (0..count).map(|group| (group + 1) * length / count - group * length / count).collect()
}
