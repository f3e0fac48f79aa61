//! The short way for the commonest image: interleaved 8-bit colour, shown by its nearest pixels.

use super::{Canvas, Channel, Input, Paint, Style, paint::pixel as rgba};
use crate::{
    bands::UNSCALED,
    sample::{NodataTest, SampleType},
    warp::{Footprint, Resampling, TILE_SIDE},
};

/// Paints what the general way would, without converting to floats. `false` if the image is of another kind.
pub(super) fn paint(footprint: &Footprint, style: &Style, canvas: &mut Canvas) -> bool {
    let (Footprint { raster, layout, .. }, reading) = (footprint, &style.reading);
    let Paint::Colour(channels) = &style.paint else { return false };
    let offset = |channel: &Channel| match channel.input {
        Input::Band(slot) => Some(reading.bands[slot].index),
        Input::Formula(_) => None,
    };
    let [Some(red), Some(green), Some(blue)] = channels.each_ref().map(offset) else { return false };
    let alpha = raster.bands.alpha();
    if layout.sample_type != SampleType::Uint8
        || layout.planar
        || reading.resampling != Resampling::Nearest
        || reading.scaled && reading.bands.iter().any(|band| band.scaling != UNSCALED)
        || raster.bands.premultiplied
        || alpha.is_some_and(|band| raster.opaque_alpha(band) != 255.0)
    {
        return false;
    }

    let tables: [[u8; 256]; 3] =
        channels.each_ref().map(|channel| std::array::from_fn(|value| channel.scale.byte(value as f64)));
    let is_identity = tables.iter().all(|table| table.iter().copied().eq(0..=255));
    let nodata = NodataTest::<u8>::new(reading.hidden_in(raster));
    let hole = (0..=255).find(|value| nodata.matches(*value)).map(|value| [value, value, value, 255]);
    let ((blocks, _), stride, width) = (footprint.band(red), layout.stride(), layout.block_width);

    for (y, row) in canvas.chunks_exact_mut(TILE_SIDE).enumerate() {
        footprint.prefetch_ahead_of(y);
        for run in footprint.taps[0].row(y) {
            let (block, out): (&[u8], _) = (&blocks[run.slot], &mut row[run.column..][..run.length]);
            if (stride, red, green, blue) == (3, 0, 1, 2) {
                let stored = block.as_chunks::<3>().0;
                for (out, pixel) in out.iter_mut().zip(run.pixels(width)) {
                    // One load of four bytes, wherever the block has a fourth.
                    let word = block.get(3 * pixel..).and_then(<[u8]>::first_chunk).copied();
                    let word = word.unwrap_or_else(|| rgba(stored[pixel], 255));
                    *out = (u32::from_le_bytes(word) | 0xFF00_0000).to_le_bytes();
                }
            } else {
                for (out, pixel) in out.iter_mut().zip(run.pixels(width)) {
                    let stored = &block[pixel * stride..][..stride];
                    *out = [stored[red], stored[green], stored[blue], 255];
                }
            }
            if let Some(hole) = hole {
                out.iter_mut().for_each(|out| *out = if *out == hole { [0; 4] } else { *out });
            }
            if !is_identity {
                for out in out.iter_mut().filter(|out| out[3] != 0) {
                    (0..3).for_each(|channel| out[channel] = tables[channel][usize::from(out[channel])]);
                }
            }
            if let Some(band) = alpha {
                for (out, pixel) in out.iter_mut().zip(run.pixels(width)) {
                    *out = rgba([out[0], out[1], out[2]], out[3] & block[pixel * stride + band]);
                }
            }
            if let Some(mask) = footprint.mask() {
                let mask: &[u8] = &mask[run.slot];
                out.iter_mut()
                    .zip(run.pixels(width))
                    .for_each(|(out, pixel)| *out = if mask[pixel] == 0 { [0; 4] } else { *out });
            }
        }
    }
    true
}
