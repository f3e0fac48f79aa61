//! Reads the values of some bands, one output row at a time.

use super::{MAX_ROW, Reading, Resampling, Row, fence::Fence, footprint::Footprint, plan::Run, spans::Warp};
use crate::{
    area::Area,
    bands::UNSCALED,
    cpu::vectorised,
    error::Result,
    geo::Placement,
    sample::{Hidden, NodataTest, Sample, with_sample_type},
    stack::Stack,
};

/// One row of samples.
pub(crate) struct Samples {
    /// For each of the bands that are read.
    pub values: Vec<Row<f64>>,
    is_nodata: Vec<Row<bool>>,
    /// Zero where nothing is to be shown.
    pub alpha: Row<u8>,
    /// Zero where a mask or an alpha band hides the pixel, or the image is not.
    unmasked: Row<u8>,
}

impl Samples {
    fn new(bands: usize) -> Self {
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

pub(crate) struct Sampler<'a> {
    reading: &'a Reading,
    /// Each with the number of its raster.
    pub footprints: Vec<(usize, Footprint<'a>)>,
    /// By the number of the raster.
    hidden: Vec<Hidden>,
    /// One for each footprint, or none.
    fences: Vec<Fence<'a>>,
    nearest: Samples,
}

impl<'a> Sampler<'a> {
    /// `None` if a raster that is needed is nowhere under its warp.
    pub fn new(
        image: &'a Stack,
        reading: &'a Reading,
        warp: impl Fn(&Placement) -> Option<Warp>,
    ) -> Result<Option<Self>> {
        let mut footprints = Vec::new();
        for (number, raster) in image.rasters.iter().enumerate() {
            let bands = reading.bands.iter().filter(|band| band.raster == number).map(|band| band.index);
            if bands.clone().next().is_some() {
                let Some(warp) = warp(&raster.placement) else { return Ok(None) };
                let Some(footprint) = Footprint::fetch(raster, bands, &warp, reading.resampling, &image.cache)? else {
                    return Ok(None);
                };
                footprints.push((number, footprint));
            }
        }
        Ok(Some(Self {
            reading,
            footprints,
            hidden: image.rasters.iter().map(|raster| reading.hidden_in(raster)).collect(),
            fences: Vec::new(),
            nearest: Samples::new(reading.bands.len()),
        }))
    }

    /// No blend draws on a pixel whose centre is outside the area.
    pub fn blending_within(self, area: Option<&'a Area>) -> Self {
        Self { fences: self.footprints.iter().filter_map(|_| area.map(Fence::new)).collect(), ..self }
    }

    pub fn row(&mut self, row: usize) -> &Samples {
        vectorised(
            #[inline(always)]
            || self.sample(row),
        );
        &self.nearest
    }

    #[inline(always)]
    fn sample(&mut self, row: usize) {
        let Self { reading, footprints, hidden, fences, nearest } = self;
        let mut alpha = [255; MAX_ROW];
        for (number, (raster, footprint)) in footprints.iter().enumerate() {
            footprint.prefetch_ahead_of(row);
            let reader = Reader { reading, raster: *raster, footprint, hidden: hidden[*raster] };
            reader.read(footprint.taps[0].row(row), nearest);
            if reading.resampling == Resampling::Bilinear {
                reader.interpolate(row, fences.get_mut(number), nearest);
            }
            alpha.iter_mut().zip(&nearest.alpha).for_each(|(alpha, own)| *alpha = (*alpha).min(*own));
        }

        nearest.unmasked = alpha;
        let needs_every_band = reading.needs_every_band;
        let mut is_hole = [!needs_every_band; MAX_ROW];
        for (values, is_nodata) in nearest.values.iter().zip(&nearest.is_nodata) {
            for x in 0..MAX_ROW {
                is_hole[x] = if needs_every_band { is_hole[x] | is_nodata[x] } else { is_hole[x] & is_nodata[x] };
                alpha[x] = if values[x].is_finite() { alpha[x] } else { 0 };
            }
        }
        for x in 0..MAX_ROW {
            nearest.alpha[x] = if is_hole[x] { 0 } else { alpha[x] };
        }
        for (values, band) in
            nearest.values.iter_mut().zip(&reading.bands).filter(|(_, band)| reading.scaled && band.scaling != UNSCALED)
        {
            values.iter_mut().for_each(|value| *value = *value * band.scaling[0] + band.scaling[1]);
        }
    }
}

/// Reads those of the bands that are in one raster.
struct Reader<'a> {
    reading: &'a Reading,
    raster: usize,
    footprint: &'a Footprint<'a>,
    hidden: Hidden,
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
    fn read(&self, runs: &[Run], out: &mut Samples) {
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

    /// Replaces the nearest values by a blend of the visible ones around them. What is visible does not change, and
    /// hidden pixels have no weight, so edges stay where they are and take on no fringe.
    #[inline(always)]
    fn interpolate(&self, row: usize, mut fence: Option<&mut Fence>, nearest: &mut Samples) {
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
