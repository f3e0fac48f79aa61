//! From a tile's pixels to PNG, JPEG or WebP.

use std::{fmt::Debug, io, sync::OnceLock};

use ::png::ColorType;
use libjpeg_turbo_rs::{PixelFormat, Subsampling, compress};

use crate::{
    error::{Error, Result},
    png,
    style::Canvas,
    warp::TILE_SIDE,
    webp,
};

/// A tile's file format. Quality runs from 1 to 100.
#[derive(Copy, Clone, Hash, Eq, PartialEq, Debug)]
pub enum Format {
    Png,
    /// Has no transparency: where the image is not, it is black.
    Jpeg {
        quality: u8,
    },
    Webp {
        quality: u8,
    },
}

impl Format {
    pub const JPEG: Self = Self::Jpeg { quality: 85 };
    pub const WEBP: Self = Self::Webp { quality: 75 };

    pub fn media_type(self) -> &'static str {
        match self {
            Self::Png => "image/png",
            Self::Jpeg { .. } => "image/jpeg",
            Self::Webp { .. } => "image/webp",
        }
    }
}

pub(crate) fn encode(canvas: &Canvas, format: Format) -> Result<Vec<u8>> {
    match format {
        Format::Png => encode_png(canvas, png::Effort::Quick),
        Format::Jpeg { quality } => encode_jpeg(canvas, quality.clamp(1, 100)),
        Format::Webp { quality } => encode_webp(canvas, quality.clamp(1, 100)),
    }
}

/// The tile for where the image is not, which is encoded once.
pub(crate) fn blank(format: Format) -> Result<Vec<u8>> {
    static TILES: [OnceLock<Result<Vec<u8>>>; 3] = [const { OnceLock::new() }; 3];
    let canvas = || vec![[0; 4]; TILE_SIDE * TILE_SIDE];
    match format {
        Format::Png => TILES[0].get_or_init(|| encode_png(&canvas(), png::Effort::Thorough)),
        Format::Jpeg { .. } => TILES[1].get_or_init(|| encode(&canvas(), Format::JPEG)),
        Format::Webp { .. } => TILES[2].get_or_init(|| encode(&canvas(), Format::WEBP)),
    }
    .clone()
}

/// An encoder that is given a well-formed tile fails only for want of memory, which is no fault of the file.
fn failure(error: impl Debug) -> Error {
    io::Error::other(format!("a tile could not be encoded: {error:?}")).into()
}

fn is_opaque(canvas: &Canvas) -> bool {
    canvas.iter().fold(u32::MAX, |all, pixel| all & u32::from_le_bytes(*pixel)) >> 24 == 255
}

fn without_alpha(canvas: &Canvas) -> Vec<u8> {
    let mut bytes = vec![0; 3 * canvas.len()];
    for (out, pixels) in bytes.as_chunks_mut::<12>().0.iter_mut().zip(canvas.as_chunks::<4>().0) {
        let [a, b, c, d] = pixels.map(|pixel| u64::from(u32::from_le_bytes(pixel) & 0xFF_FFFF));
        out[..8].copy_from_slice(&(a | b << 24 | c << 48).to_le_bytes());
        out[8..].copy_from_slice(&((c >> 16 | d << 8) as u32).to_le_bytes());
    }
    bytes
}

fn encode_png(canvas: &Canvas, effort: png::Effort) -> Result<Vec<u8>> {
    let is_grey = canvas.iter().all(|[red, green, blue, _]| red == green && green == blue);
    let (colour, bytes) = match (is_grey, is_opaque(canvas)) {
        (true, true) => (ColorType::Grayscale, canvas.iter().map(|pixel| pixel[0]).collect()),
        (true, false) => (ColorType::GrayscaleAlpha, canvas.iter().flat_map(|pixel| [pixel[0], pixel[3]]).collect()),
        (false, true) => (ColorType::Rgb, without_alpha(canvas)),
        (false, false) => (ColorType::Rgba, canvas.as_flattened().to_vec()),
    };
    Ok(png::encode(&bytes, TILE_SIDE, colour, effort)?)
}

fn encode_jpeg(canvas: &Canvas, quality: u8) -> Result<Vec<u8>> {
    compress(canvas.as_flattened(), TILE_SIDE, TILE_SIDE, PixelFormat::Rgba, quality, Subsampling::S420)
        .map_err(failure)
}

fn encode_webp(canvas: &Canvas, quality: u8) -> Result<Vec<u8>> {
    // On busy imagery, the quick method at 72 has the error that libwebp's usual one has at 75.
    let quality = if quality > 90 { quality } else { quality - quality / 25 };
    let size = [TILE_SIDE as u32; 2];
    Ok(match is_opaque(canvas) {
        true => webp::encode(without_alpha(canvas).as_chunks::<3>().0, size, quality, webp::Effort::Quick)?,
        false => webp::encode(canvas, size, quality, webp::Effort::Quick)?,
    })
}
