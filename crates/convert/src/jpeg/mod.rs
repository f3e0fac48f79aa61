//! JPEG, row by row.

mod libjpeg;
mod mask;

use std::fs::File;

pub use self::libjpeg::Decoder;
use self::mask::Mask;
use crate::{
    error::{Error, Result},
    limits,
    tiff::{Alpha, Colours, Fields, Layout, Target, Tiff},
};

/// What is left of the memory when libjpeg has its buffers for the widest rows.
const MAX_HELD_BYTES: u64 = limits::MEMORY - (20 << 20);

pub fn convert(file: File, target: Target) -> Result<()> {
    let mut mask = Mask::find(&file)?;
    let decoder = Decoder::open(file)?;
    let ([width, height], bands) = (decoder.size(), decoder.bands());
    let colours = match bands {
        1 => Colours::Grey,
        3 => Colours::Rgb,
        // GDAL stores any four bands as CMYK, so turning them into RGB would often show false colours.
        4 => return Err(Error::unsupported("CMYK colour")),
        _ => return Err(Error::unsupported(format_args!("{bands} JPEG components"))),
    };
    if decoder.held_bytes() > MAX_HELD_BYTES {
        let [needed, limit] = [decoder.held_bytes().div_ceil(1 << 20), MAX_HELD_BYTES >> 20];
        return Err(Error::too_large(format_args!(
            "as a progressive or multi-scan JPEG it needs {needed} MiB of memory, and the limit is {limit} MiB"
        )));
    }
    let alpha = mask.is_some().then_some(Alpha { band: bands, premultiplied: false });
    let layout =
        Layout { width, height, bands: bands + usize::from(mask.is_some()), bits: 8, signed: false, colours, alpha };
    let tiff = Tiff::create(target, &layout, Fields::default())?;

    let mut masked = Vec::new();
    decoder.decode(|row, pixels| {
        let Some(mask) = &mut mask else { return tiff.write(row, 0, pixels) };
        masked.clear();
        for pixel in pixels.chunks_exact(bands) {
            masked.extend(pixel);
            masked.push(mask.alpha()?);
        }
        tiff.write(row, 0, &masked)
    })?;
    mask.map_or(Ok(()), |mask| mask.finish(height))
}
