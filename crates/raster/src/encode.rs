//! From a tile's pixels to PNG, JPEG or WebP.

use std::{fmt::Debug, io, sync::OnceLock};

use crate::{
    error::{Error, Result},
    style::Canvas,
    warp::TILE_SIDE,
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
        Format::Png => encode_png(canvas, png::Compression::Fast),
        Format::Jpeg { quality } => encode_jpeg(canvas, quality.clamp(1, 100)),
        Format::Webp { quality } => encode_webp(canvas, quality.clamp(1, 100)),
    }
}

/// The tile for where the image is not, which is encoded once.
pub(crate) fn blank(format: Format) -> Result<Vec<u8>> {
    static TILES: [OnceLock<Result<Vec<u8>>>; 3] = [const { OnceLock::new() }; 3];
    let canvas = || vec![[0; 4]; TILE_SIDE * TILE_SIDE];
    match format {
        Format::Png => TILES[0].get_or_init(|| encode_png(&canvas(), png::Compression::Balanced)),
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

fn encode_png(canvas: &Canvas, compression: png::Compression) -> Result<Vec<u8>> {
    let is_grey = canvas.iter().all(|[red, green, blue, _]| red == green && green == blue);
    let (colour, bytes) = match (is_grey, is_opaque(canvas)) {
        (true, true) => (png::ColorType::Grayscale, canvas.iter().map(|pixel| pixel[0]).collect()),
        (true, false) => {
            (png::ColorType::GrayscaleAlpha, canvas.iter().flat_map(|pixel| [pixel[0], pixel[3]]).collect())
        }
        (false, true) => (png::ColorType::Rgb, without_alpha(canvas)),
        (false, false) => (png::ColorType::Rgba, canvas.as_flattened().to_vec()),
    };
    let mut out = Vec::new();
    let mut encoder = png::Encoder::new(&mut out, TILE_SIDE as u32, TILE_SIDE as u32);
    encoder.set_color(colour);
    encoder.set_compression(compression);
    let mut writer = encoder.write_header().map_err(failure)?;
    writer.write_image_data(&bytes).map_err(failure)?;
    writer.finish().map_err(failure)?;
    Ok(out)
}

fn encode_jpeg(canvas: &Canvas, quality: u8) -> Result<Vec<u8>> {
    let mut out = Vec::with_capacity(48 << 10);
    let mut encoder = jpeg_encoder::Encoder::new(&mut out, quality);
    encoder.set_sampling_factor(jpeg_encoder::SamplingFactor::F_2_2);
    encoder
        .encode(canvas.as_flattened(), TILE_SIDE as u16, TILE_SIDE as u16, jpeg_encoder::ColorType::Rgba)
        .map_err(failure)?;
    out.shrink_to_fit();
    Ok(out)
}

fn encode_webp(canvas: &Canvas, quality: u8) -> Result<Vec<u8>> {
    let mut config = webp::WebPConfig::new().map_err(failure)?;
    config.quality = quality.into();
    // Of 0 to 6. Below 2 tiles are a fifth larger than at the usual 4, which takes twice as long.
    config.method = 2;
    let encoder = webp::Encoder::from_rgba(canvas.as_flattened(), TILE_SIDE as u32, TILE_SIDE as u32);
    Ok(encoder.encode_advanced(&config).map_err(failure)?.to_vec())
}
