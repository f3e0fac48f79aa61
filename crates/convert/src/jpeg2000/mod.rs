//! JPEG 2000, as a JP2 file or a raw codestream, a window at a time.
//!
//! OpenJPEG sees only the codestream. The boxes are read here, since it applies them only to whole images.

mod bands;
mod boxes;
mod bytes;
mod codestream;
mod metadata;
mod openjpeg;
mod palette;
mod pixels;
mod place;
mod xml;

use std::{fs::File, ops::Range};

use self::{
    bands::Bands,
    boxes::Boxes,
    codestream::{Area, Codestream},
    openjpeg::Decoder,
    pixels::Writer,
};
use crate::{
    error::{Error, Result},
    limits,
    tiff::{Target, Tiff},
};

/// The samples that are decoded at once. OpenJPEG takes about 35 bytes for each in a part of a tile.
const WINDOW_SAMPLES: usize = 1 << 22;
/// OpenJPEG holds a tile's stored bytes even to decode a part of it.
const MAX_TILE_BYTES: u64 = limits::MEMORY - (70 << 20);

pub fn convert(file: File, target: Target) -> Result<()> {
    let boxes = Boxes::read(&file)?;
    let codestream = Codestream::read(&file, boxes.codestream.clone())?;
    let tile_bytes = codestream.check_tiles(&file)?;
    if tile_bytes > MAX_TILE_BYTES {
        let [found, limit] = [tile_bytes.div_ceil(1 << 20), MAX_TILE_BYTES >> 20];
        return Err(Error::too_large(format_args!("it has a tile of {found} MiB, and the limit is {limit} MiB")));
    }
    let bands = Bands::new(&boxes, &codestream.components)?;
    let layout = bands.layout(&codestream);
    let mut fields = place::fields(&boxes);
    metadata::describe(&bands, &layout, boxes.gdal_metadata.as_deref(), &mut fields);
    let tiff = Tiff::create(target, &layout, fields)?;
    // Smaller windows are slower, but leave room for a large tile.
    let samples = if tile_bytes > MAX_TILE_BYTES / 2 { WINDOW_SAMPLES / 4 } else { WINDOW_SAMPLES };
    decode(
        &file,
        &codestream,
        samples,
        &Writer { codestream: &codestream, bands: &bands, sample_bytes: layout.bits / 8, tiff },
    )
}

fn decode(file: &File, codestream: &Codestream, samples: usize, writer: &Writer) -> Result<()> {
    let open = || Decoder::open(file, codestream.range.clone());
    let pixels = samples / codestream.components.len();
    let tiles = || (0..codestream.tile_count()).map(|index| codestream.tile(index));
    if tiles().all(|[columns, rows]| columns.len() * rows.len() <= pixels) {
        let mut decoder = open()?;
        tiles().enumerate().try_for_each(|(index, tile)| writer.write(&tile, &decoder.tile(index)?))
    } else if codestream.tile_count() == 1 {
        let mut decoder = open()?;
        windows(codestream.tile(0), pixels).try_for_each(|window| writer.write(&window, &decoder.region(&window)?))
    } else {
        let mut windows = tiles().flat_map(|tile| windows(tile, pixels));
        windows.try_for_each(|window| writer.write(&window, &open()?.region(&window)?))
    }
}

/// Cuts a tile into squares of about `pixels` pixels, along the edges of its code blocks.
fn windows([columns, rows]: Area, pixels: usize) -> impl Iterator<Item = Area> {
    let side = (pixels.isqrt() / 64).max(1) * 64;
    let cut = move |Range { start, end }| {
        (start / side * side..end).step_by(side).map(move |edge: usize| edge.max(start)..end.min(edge + side))
    };
    cut(rows).flat_map(move |rows| cut(columns.clone()).map(move |columns| [columns, rows.clone()]))
}
