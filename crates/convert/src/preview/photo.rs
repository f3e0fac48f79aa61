//! A photo, turned upright and made small.

use std::{
    fs::File,
    io::{self, BufReader, Seek, SeekFrom, Write},
};

use image::{
    DynamicImage, GrayImage, ImageDecoder, ImageError, ImageFormat, ImageReader, RgbImage, RgbaImage,
    imageops::FilterType, metadata::Orientation,
};
use libjpeg_turbo_rs::{PixelFormat, Subsampling, compress};
use moxcms::{ColorProfile, DataColorSpace, Layout, TransformOptions};

use super::{large_png, scale_to, scaled, stamp, write_webp};
use crate::{
    error::{Error, Result},
    jpeg, limits,
};

const JPEG_QUALITY: u8 = 85;
/// The rest of the memory is for making the pixels smaller.
const MOST_PIXEL_BYTES: u64 = limits::MEMORY * 3 / 4;
/// A PNG with more is made smaller row by row.
const LARGE_PNG_BYTES: u64 = 64 << 20;

pub fn photo(file: File, width: u32, watermark: Option<&str>, mut output: &File) -> Result<()> {
    let reader = ImageReader::new(BufReader::new(&file)).with_guessed_format()?;
    let format = reader.format();
    let mut decoder = reader.into_decoder().map_err(failure)?;
    // Damaged metadata is no reason to show nothing.
    let orientation = decoder.orientation().unwrap_or(Orientation::NoTransforms);
    let profile = decoder.icc_profile().ok().flatten();

    let stored = <[u32; 2]>::from(decoder.dimensions()).map(f64::from);
    let lies_on_its_side = matches!(
        orientation,
        Orientation::Rotate90 | Orientation::Rotate270 | Orientation::Rotate90FlipH | Orientation::Rotate270FlipH
    );
    let scale = scale_to(width, if lies_on_its_side { [stored[1], stored[0]] } else { stored }).min(1.0);
    let shrunk = match format {
        Some(ImageFormat::Jpeg) => shrunk_jpeg(&file, scale)?,
        Some(ImageFormat::Png) if (LARGE_PNG_BYTES..=MOST_PIXEL_BYTES).contains(&decoder.total_bytes()) => {
            // `decoder` shares the file's position, and may yet be needed.
            let position = (&file).stream_position()?;
            let shrunk = large_png::shrunk(&file, scale)?;
            (&file).seek(SeekFrom::Start(position))?;
            shrunk
        }
        _ => None,
    };
    let image = match shrunk {
        Some(image) => image,
        None if decoder.total_bytes() > MOST_PIXEL_BYTES => return Err(Error::out_of_memory()),
        None => DynamicImage::from_decoder(decoder).map_err(failure)?,
    };

    let mut image = resize(image, scaled(stored, scale));
    image.apply_orientation(orientation);
    let pixels = image.into_rgba8();
    let mut pixels = profile.and_then(|profile| in_srgb(&pixels, &profile)).unwrap_or(pixels);
    let (width, height) = pixels.dimensions();
    stamp(watermark, &mut pixels, width);
    if pixels.pixels().any(|pixel| pixel[3] < 255) {
        return write_webp(&pixels, [width, height], output);
    }
    let encoded =
        compress(&pixels, width as usize, height as usize, PixelFormat::Rgba, JPEG_QUALITY, Subsampling::S420);
    Ok(output.write_all(&encoded.map_err(io::Error::other)?)?)
}

fn failure(error: ImageError) -> Error {
    match error {
        ImageError::IoError(error) if error.raw_os_error().is_some() => error.into(),
        ImageError::Limits(_) => Error::out_of_memory(),
        ImageError::Unsupported(_) => Error::File("The file is not an image of a kind that can be shown.".into()),
        _ => Error::damaged("its data is corrupt or cut short"),
    }
}

/// libjpeg shrinks as it decodes, in a fraction of the time and memory. `None` for CMYK, which it does not make RGB.
fn shrunk_jpeg(mut file: &File, scale: f64) -> Result<Option<DynamicImage>> {
    file.rewind()?;
    let mut decoder = jpeg::Decoder::open(file.try_clone()?)?;
    if !matches!(decoder.bands(), 1 | 3) {
        return Ok(None);
    }
    let ([width, height], mut pixels) = (decoder.shrink(scale)?, Vec::new());
    decoder.rows(|_, row| {
        pixels.extend_from_slice(row);
        Ok(())
    })?;
    Ok(match decoder.bands() {
        1 => GrayImage::from_raw(width, height, pixels).map(Into::into),
        _ => RgbImage::from_raw(width, height, pixels).map(Into::into),
    })
}

fn resize(mut image: DynamicImage, [width, height]: [u32; 2]) -> DynamicImage {
    // The finer filter takes sixteen bytes a pixel.
    if image.width() > 2 * width && image.height() > 2 * height {
        image = image.thumbnail_exact(2 * width, 2 * height);
    }
    if (image.width(), image.height()) == (width, height) {
        return image;
    }
    image.resize_exact(width, height, FilterType::CatmullRom)
}

/// `None` if the profile cannot be used.
fn in_srgb(pixels: &RgbaImage, profile: &[u8]) -> Option<RgbaImage> {
    let own = ColorProfile::new_from_slice(profile).ok().filter(|own| own.color_space == DataColorSpace::Rgb)?;
    let options = TransformOptions::default();
    let transform = own.create_transform_8bit(Layout::Rgba, &ColorProfile::new_srgb(), Layout::Rgba, options).ok()?;
    let mut converted = RgbaImage::new(pixels.width(), pixels.height());
    transform.transform(pixels, &mut converted).ok()?;
    Some(converted)
}
