//! The short way for the commonest image: interleaved 8-bit colour.

use super::{
    Canvas, Channel, Input, Paint, Scale, Style,
    paint::{channel_of, nearest_byte, pixel as rgba},
};
use crate::{
    area::Area,
    bands::UNSCALED,
    cpu::vectorised,
    sample::{NodataTest, SampleType},
    stack::Raster,
    tiff::Layout,
    warp::{Fence, Footprint, MAX_ROW, Resampling, Row, Run, TILE_SIDE},
};

type Pixel = [u8; 4];

/// A style that shows three bands of bytes.
pub(crate) struct ByteColours {
    /// Red, green and blue.
    bands: [usize; 3],
    alpha: Option<usize>,
    scales: [Scale; 3],
    /// `None` where the scales change nothing.
    tables: Option<[[u8; 256]; 3]>,
    nodata: Option<u8>,
    resampling: Resampling,
}

impl ByteColours {
    /// `None` if the image or the style is of another kind.
    pub fn of(raster: &Raster, layout: &Layout, style: &Style) -> Option<Self> {
        let (Paint::Colour(channels), reading) = (&style.paint, &style.reading) else { return None };
        let band = |channel: &Channel| match channel.input {
            Input::Band(slot) => Some(reading.bands[slot].index),
            Input::Formula(_) => None,
        };
        let [Some(red), Some(green), Some(blue)] = channels.each_ref().map(band) else { return None };
        let alpha = raster.bands.alpha();
        if layout.sample_type != SampleType::Uint8
            || layout.planar
            || reading.scaled && reading.bands.iter().any(|band| band.scaling != UNSCALED)
            || raster.bands.premultiplied
            || alpha.is_some_and(|band| raster.opaque_alpha(band) != 255.0)
        {
            return None;
        }
        let scales = channels.each_ref().map(|channel| channel.scale);
        // A 32-bit float would lose too much of a stretch that is steep, or far from the values.
        let is_mild = |Scale([low, high]): &Scale| (high - low).abs() >= 1.0 && low.abs().max(high.abs()) < 1e4;
        if reading.resampling == Resampling::Bilinear && !scales.iter().all(is_mild) {
            return None;
        }
        let tables: [[u8; 256]; 3] = scales.map(|scale| std::array::from_fn(|value| scale.byte(value as f64)));
        let nodata = NodataTest::<u8>::new(reading.hidden_in(raster));
        Some(Self {
            bands: [red, green, blue],
            alpha,
            scales,
            tables: Some(tables).filter(|tables| !tables.iter().all(|table| table.iter().copied().eq(0..=255))),
            nodata: (0..=255).find(|value| nodata.matches(*value)),
            resampling: reading.resampling,
        })
    }

    /// Whether every pixel that no mask or alpha band hides is shown just as it is stored.
    pub fn changes_nothing(&self) -> bool {
        (self.bands, self.nodata, self.resampling) == ([0, 1, 2], None, Resampling::Nearest)
            && self.tables.is_none()
            && self.alpha.is_none_or(|band| band == 3)
    }

    /// Paints what the general way would, without 64-bit floats: a blend may round the other way. None draws on a pixel
    /// outside `area`.
    pub fn paint(&self, footprint: &Footprint, area: Option<&Area>, canvas: &mut Canvas) {
        let mut fence = area.map(Fence::new);
        for (y, row) in canvas.as_chunks_mut::<TILE_SIDE>().0.iter_mut().enumerate() {
            footprint.prefetch_ahead_of(y);
            if self.resampling == Resampling::Bilinear && fence.is_none() && self.blend_whole(footprint, y, row) {
                continue;
            }
            self.read(footprint, footprint.taps[0].row(y), row);
            if let Some(value) = self.nodata {
                row.iter_mut().for_each(|out| *out = if out[..3] == [value; 3] { [0; 4] } else { *out });
            }
            if self.resampling == Resampling::Bilinear {
                vectorised(
                    #[inline(always)]
                    || self.blend(footprint, y, fence.as_mut(), row),
                );
            } else if let Some(tables) = &self.tables {
                for out in row.iter_mut().filter(|out| out[3] != 0) {
                    (0..3).for_each(|channel| out[channel] = tables[channel][usize::from(out[channel])]);
                }
            }
        }
    }

    /// The stored colours, with the alpha that the file gives them.
    fn read(&self, footprint: &Footprint, runs: &[Run], row: &mut [Pixel; TILE_SIDE]) {
        let (stride, width) = (footprint.layout.stride(), footprint.layout.block_width);
        let ([red, green, blue], blocks) = (self.bands, footprint.band(self.bands[0]).0);
        for run in runs {
            let (block, out): (&[u8], _) = (&blocks[run.slot], &mut row[run.columns()]);
            let (pixels, stretch) = (out.iter_mut().zip(run.pixels(width)), run.stretch(width));
            match (stride, self.bands, self.alpha) {
                (3, [0, 1, 2], None) if let Some(stretch) = stretch.clone() => vectorised(
                    #[inline(always)]
                    || {
                        out.iter_mut()
                            .zip(&block.as_chunks().0[stretch])
                            .for_each(|(out, stored)| *out = rgba(*stored, 255))
                    },
                ),
                (3, [0, 1, 2], None) => {
                    for (out, pixel) in pixels {
                        // One load of four bytes, wherever the block has a fourth.
                        let word = block.get(3 * pixel..).and_then(<[u8]>::first_chunk).copied();
                        let word = word.unwrap_or_else(|| rgba(block.as_chunks().0[pixel], 255));
                        *out = (u32::from_le_bytes(word) | 0xFF00_0000).to_le_bytes();
                    }
                }
                (4, [0, 1, 2], Some(3)) => {
                    for (out, pixel) in pixels {
                        let stored: Pixel = block.as_chunks().0[pixel];
                        *out = if stored[3] == 0 { [0; 4] } else { stored };
                    }
                }
                _ => {
                    for (out, pixel) in pixels {
                        let stored = &block[pixel * stride..][..stride];
                        *out = rgba(
                            [stored[red], stored[green], stored[blue]],
                            self.alpha.map_or(255, |band| stored[band]),
                        );
                    }
                }
            }
            if let Some(mask) = footprint.mask() {
                let mask: &[u8] = &mask[run.slot];
                let cover = |(out, shown): (&mut Pixel, &u8)| {
                    *out = if *shown == 0 { 0 } else { u32::from_ne_bytes(*out) }.to_ne_bytes();
                };
                match stretch {
                    Some(stretch) => out.iter_mut().zip(&mask[stretch]).for_each(cover),
                    None => out.iter_mut().zip(run.pixels(width).map(|pixel| &mask[pixel])).for_each(cover),
                }
            }
        }
    }

    /// The short way to a row of blends, for the usual one that has nothing hidden. False for any other.
    fn blend_whole(&self, footprint: &Footprint, y: usize, row: &mut [Pixel; TILE_SIDE]) -> bool {
        if self.bands != [0, 1, 2] || self.tables.is_some() || footprint.whole_row(y) != Some(TILE_SIDE) {
            return false;
        }
        let mut corners = [[[0; 4]; MAX_ROW]; 4];
        footprint.gather_corners::<Pixel>(0, y, &mut corners);
        // The fourth byte may be of a distant pixel, which must not decide how a blend is rounded.
        let has_nodata = |value: u8| {
            let is_nodata = |pixel: &Pixel| (pixel[0] == value) | (pixel[1] == value) | (pixel[2] == value);
            corners.iter().any(|corner| corner[..TILE_SIDE].iter().fold(false, |any, pixel| any | is_nodata(pixel)))
        };
        if self.nodata.is_some_and(has_nodata) {
            return false;
        }
        vectorised(
            #[inline(always)]
            || {
                let [across, down] = footprint.fractions(y);
                let between = |from: f32, to: f32, share: f32| from + (to - from) * share;
                for x in 0..TILE_SIDE {
                    let mut pixel = 0xFF00_0000;
                    for shift in [0, 8, 16] {
                        let value = |corner: usize| channel_of(corners[corner][x], shift);
                        let (upper, lower) =
                            (between(value(0), value(1), across[x]), between(value(2), value(3), across[x]));
                        pixel |= nearest_byte(between(upper, lower, down[x])) << shift;
                    }
                    row[x] = pixel.to_le_bytes();
                }
            },
        );
        true
    }

    /// Replaces the nearest colours of a row by blends, and scales them.
    #[inline(always)]
    fn blend(&self, footprint: &Footprint, y: usize, mut fence: Option<&mut Fence>, row: &mut [Pixel; TILE_SIDE]) {
        let (mut corners, mut weights) = ([[[0; 4]; TILE_SIDE]; 4], [[0.0; MAX_ROW]; 4]);
        footprint.weights(y, &mut weights);
        for ((tap, pixels), weights) in footprint.taps[1..].iter().zip(&mut corners).zip(&mut weights) {
            self.read(footprint, tap.row(y), pixels);
            if let Some(fence) = &mut fence {
                fence.exclude(footprint, tap.row(y), weights);
            }
            for (weight, pixel) in weights.iter_mut().zip(pixels) {
                *weight *= channel_of(*pixel, 24);
            }
        }
        let nodata = self.nodata.map_or(-1.0, f32::from);
        for (shift, scale) in [0, 8, 16].into_iter().zip(self.scales) {
            blend_channel(&corners, &weights, shift, nodata, scale, row);
        }
    }
}

#[inline(always)]
fn blend_channel(
    corners: &[[Pixel; TILE_SIDE]; 4],
    weights: &[Row<f32>; 4],
    shift: u32,
    nodata: f32,
    Scale([low, high]): Scale,
    row: &mut [Pixel; TILE_SIDE],
) {
    let (low, factor) = (low as f32, (127.5 / (high / 2.0 - low / 2.0)) as f32);
    for x in 0..TILE_SIDE {
        let (mut sum, mut total) = (0.0, 0.0);
        for corner in 0..4 {
            let (value, weight) = (channel_of(corners[corner][x], shift), weights[corner][x]);
            let weight = if value == nodata { 0.0 } else { weight };
            (sum, total) = (sum + value * weight, total + weight);
        }
        let (pixel, nearest, mean) = (u32::from_le_bytes(row[x]), channel_of(row[x], shift), sum / total);
        let value = if (total > 0.0) & (nearest != nodata) { mean } else { nearest };
        let byte = nearest_byte((value - low) * factor);
        row[x] = if pixel >> 24 == 0 { 0 } else { pixel & !(255 << shift) | byte << shift }.to_le_bytes();
    }
}
