//! One row of a raster's values, nearest or blended, and which of them show.

use super::{MAX_ROW, Reading, Row, fence::Fence, footprint::Footprint, plan::Run};
use crate::{
    cpu::vectorised,
    sample::{Hidden, NodataTest, Sample, with_sample_type},
};

/// One row of samples.
pub(crate) struct Samples {
    /// For each of the bands that are read.
    pub values: Vec<Row<f64>>,
    pub(super) is_nodata: Vec<Row<bool>>,
    /// Zero where nothing is to be shown.
    pub alpha: Row<u8>,
    /// Zero where a mask or an alpha band hides the pixel, or the image is not.
    pub(super) unmasked: Row<u8>,
}

impl Samples {
    pub(super) fn new(bands: usize) -> Self {
        Self {
            values: vec![[0.0; MAX_ROW]; bands],
            is_nodata: vec![[false; MAX_ROW]; bands],
            alpha: [0; MAX_ROW],
            unmasked: [0; MAX_ROW],
        }
    }

    /// One band's value, whatever the others hold. A channel of a colour counts wherever the pixel shows.
    pub fn own_value(&self, slot: usize, x: usize, is_channel: bool) -> Option<f64> {
        let counts = if is_channel { self.alpha[x] > 0 } else { self.unmasked[x] > 0 && !self.is_nodata[slot][x] };
        Some(self.values[slot][x]).filter(|value| counts && value.is_finite())
    }
}

/// Reads those of the bands that are in one raster.
pub(super) struct Reader<'a> {
    pub reading: &'a Reading,
    pub raster: usize,
    pub footprint: &'a Footprint<'a>,
    pub hidden: Hidden,
}

impl Reader<'_> {
    /// Each band's place in the reading, and in the raster.
    fn bands(&self) -> impl Iterator<Item = (usize, usize)> {
        self.reading
            .bands
            .iter()
            .enumerate()
            .filter(|(_, band)| band.raster == self.raster)
            .map(|(slot, band)| (slot, band.index))
    }

    #[inline(always)]
    pub fn read(&self, runs: &[Run], out: &mut Samples) {
        for (slot, band) in self.bands() {
            self.gather(runs, band, self.hidden, &mut out.values[slot], &mut out.is_nodata[slot]);
        }
        if let Some(gains) = self.read_alpha(runs, &mut out.alpha) {
            for (slot, _) in self.bands().filter(|(_, band)| self.is_premultiplied(*band)) {
                out.values[slot].iter_mut().zip(&gains).for_each(|(value, gain)| *value *= gain);
            }
        }
    }

    fn is_premultiplied(&self, band: usize) -> bool {
        let bands = &self.footprint.raster.bands;
        bands.premultiplied && bands.alpha() != Some(band)
    }

    /// Where colours are premultiplied, it returns the factors that undo that.
    #[inline(always)]
    fn read_alpha(&self, runs: &[Run], alpha: &mut Row<u8>) -> Option<Row<f64>> {
        let (Footprint { raster, layout, .. }, mut gains) = (self.footprint, None);
        alpha.fill(0);
        runs.iter().for_each(|run| alpha[run.columns()].fill(255));
        if let Some(band) = raster.bands.alpha() {
            let (mut stored, opaque) = ([0.0; MAX_ROW], raster.opaque_alpha(band));
            self.gather(runs, band, Hidden::default(), &mut stored, &mut [false; MAX_ROW]);
            for (alpha, stored) in alpha.iter_mut().zip(&stored) {
                *alpha = if *stored > 0.0 { ((stored * (255.0 / opaque) + 0.5) as u8).max(1) } else { 0 };
            }
            gains = raster.bands.premultiplied.then(|| stored.map(|stored| opaque / stored));
        }
        if let Some(mask) = self.footprint.mask() {
            for run in runs {
                for (alpha, pixel) in alpha[run.column..].iter_mut().zip(run.pixels(layout.block_width)) {
                    *alpha = if mask[run.slot][pixel] == 0 { 0 } else { *alpha };
                }
            }
        }
        gains
    }

    fn gather(&self, runs: &[Run], band: usize, hidden: Hidden, values: &mut Row<f64>, is_nodata: &mut Row<bool>) {
        with_sample_type!(self.footprint.layout.sample_type, T => {
            let (mut stored, nodata) = ([T::default(); MAX_ROW], NodataTest::<T>::new(hidden));
            runs.iter().for_each(|run| self.footprint.gather(band, run, &mut stored));
            vectorised(#[inline(always)] || convert(&stored, nodata, values, is_nodata))
        });
    }

    /// The short way to a row of blends, for the usual one that has nothing hidden. False for any other.
    #[inline(always)]
    pub fn interpolate_whole(&self, row: usize, out: &mut Samples) -> bool {
        let Some(width) = self.footprint.whole_row(row) else { return false };
        let fractions = self.footprint.fractions(row);
        for (slot, band) in self.bands() {
            if !self.blend_whole(row, band, width, &fractions, &mut out.values[slot]) {
                return false;
            }
            out.is_nodata[slot].fill(false);
        }
        out.alpha.fill(255);
        out.alpha[width..].fill(0);
        true
    }

    fn blend_whole(
        &self,
        row: usize,
        band: usize,
        width: usize,
        fractions: &[Row<f32>; 2],
        out: &mut Row<f64>,
    ) -> bool {
        with_sample_type!(self.footprint.layout.sample_type, T => {
            let (mut corners, nodata) = ([[T::default(); MAX_ROW]; 4], NodataTest::<T>::new(self.hidden));
            self.footprint.gather_corners(band, row, &mut corners);
            vectorised(#[inline(always)] || plain_means(&corners, nodata, width, fractions, out))
        })
    }

    /// Replaces the nearest values by a blend of the visible ones around them. What is visible does not change, and
    /// hidden pixels have no weight, so edges stay where they are and take on no fringe.
    #[inline(always)]
    pub fn interpolate(&self, row: usize, mut fence: Option<&mut Fence>, nearest: &mut Samples) {
        let (mut weights, mut alpha, mut undoing) = ([[0.0; MAX_ROW]; 4], [0; MAX_ROW], Vec::new());
        self.footprint.weights(row, &mut weights);
        let hides = fence.is_some() || self.footprint.mask().is_some() || self.footprint.raster.bands.alpha().is_some();
        for (tap, weights) in self.footprint.taps[1..].iter().zip(&mut weights) {
            if !hides && tap.row(row).iter().map(|run| run.length).sum::<usize>() == MAX_ROW {
                continue;
            }
            let gains = self.read_alpha(tap.row(row), &mut alpha);
            if let Some(fence) = &mut fence {
                fence.exclude(self.footprint, tap.row(row), weights);
            }
            weights.iter_mut().zip(&alpha).for_each(|(weight, alpha)| *weight *= f32::from(*alpha) * (1.0 / 255.0));
            if let Some(gains) = gains {
                undoing.push(std::array::from_fn(|x| if alpha[x] == 0 { 0.0 } else { weights[x] * gains[x] as f32 }));
            }
        }
        for (slot, band) in self.bands() {
            let factors = undoing.first_chunk().filter(|_| self.is_premultiplied(band)).unwrap_or(&weights);
            self.blend(row, band, [&weights, factors], &nearest.is_nodata[slot], &mut nearest.values[slot]);
        }
    }

    fn blend(
        &self,
        row: usize,
        band: usize,
        weights: [&[Row<f32>; 4]; 2],
        is_nodata: &Row<bool>,
        values: &mut Row<f64>,
    ) {
        with_sample_type!(self.footprint.layout.sample_type, T => {
            let (mut corners, nodata) = ([[T::default(); MAX_ROW]; 4], NodataTest::<T>::new(self.hidden));
            self.footprint.gather_corners(band, row, &mut corners);
            vectorised(#[inline(always)] || weighted_means(&corners, nodata, weights, is_nodata, values))
        });
    }
}

#[inline(always)]
fn convert<T: Sample>(stored: &Row<T>, nodata: NodataTest<T>, values: &mut Row<f64>, is_nodata: &mut Row<bool>) {
    for x in 0..MAX_ROW {
        (values[x], is_nodata[x]) = (stored[x].to_f64(), nodata.matches(stored[x]));
    }
}

/// `factors` are the weights, times what undoes premultiplying.
#[inline(always)]
fn weighted_means<T: Sample>(
    corners: &[Row<T>; 4],
    nodata: NodataTest<T>,
    [weights, factors]: [&[Row<f32>; 4]; 2],
    is_nodata: &Row<bool>,
    values: &mut Row<f64>,
) {
    let mut means = [0.0; MAX_ROW];
    for x in 0..MAX_ROW {
        let (mut sum, mut total) = (0.0, 0.0);
        for corner in 0..4 {
            let (stored, weight, factor) = (corners[corner][x], weights[corner][x], factors[corner][x]);
            let counts = nodata.is_measured(stored);
            sum += if counts { stored } else { T::zeroed() }.to_f64() * f64::from(factor);
            total += f64::from(if counts { weight } else { 0.0 });
        }
        means[x] = sum / total;
    }
    for x in 0..MAX_ROW {
        let (nearest, mean) = (values[x], means[x]);
        values[x] = if !mean.is_nan() & nearest.is_finite() & !is_nodata[x] { mean } else { nearest };
    }
}

/// False if one of the first `width` has a corner that is hidden, or too large to take a difference of.
#[inline(always)]
fn plain_means<T: Sample>(
    corners: &[Row<T>; 4],
    nodata: NodataTest<T>,
    width: usize,
    [across, down]: &[Row<f32>; 2],
    values: &mut Row<f64>,
) -> bool {
    let mut is_whole = true;
    for corner in corners {
        for stored in &corner[..width] {
            is_whole &= nodata.is_measured(*stored);
        }
    }
    let between = |from: f64, to: f64, share: f32| from + (to - from) * f64::from(share);
    for x in 0..MAX_ROW {
        let upper = between(corners[0][x].to_f64(), corners[1][x].to_f64(), across[x]);
        let lower = between(corners[2][x].to_f64(), corners[3][x].to_f64(), across[x]);
        values[x] = between(upper, lower, down[x]);
        is_whole &= size_of::<T>() < 8 || values[x].is_finite();
    }
    is_whole
}
