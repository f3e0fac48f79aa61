//! Small pictures of photos and PDF pages. They hold pixels and nothing else of the file.

mod large_png;
mod optional_content;
mod pdf;
mod pdf_update;
mod photo;

use std::{fs::File, io::Write};

use postern_raster::webp::{self, Effort};

pub use self::{
    pdf::{page, page_count},
    photo::photo,
};
use crate::error::Result;

/// In pixels, of either side.
pub const LARGEST_PREVIEW: u32 = 2048;

/// What to multiply `size` by, so that it is `width` wide unless a side would be too long.
fn scale_to(width: u32, size: [f64; 2]) -> f64 {
    (f64::from(width.min(LARGEST_PREVIEW)) / size[0]).min(f64::from(LARGEST_PREVIEW) / size[1])
}

fn scaled(size: [f64; 2], scale: f64) -> [u32; 2] {
    size.map(|side| ((side * scale).round() as u32).clamp(1, LARGEST_PREVIEW))
}

fn stamp(watermark: Option<&str>, rgba: &mut [u8], width: u32) {
    if let Some(text) = watermark {
        postern_raster::Watermark::stamp(text, rgba.as_chunks_mut().0, width as usize);
    }
}

fn write_webp(rgba: &[u8], [width, height]: [u32; 2], mut output: &File) -> Result<()> {
    Ok(output.write_all(&webp::encode(rgba.as_chunks::<4>().0, [width, height], 85, Effort::Thorough)?)?)
}
