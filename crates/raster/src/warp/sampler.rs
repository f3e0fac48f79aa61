//! Reads the values of some bands, one output row at a time.

use super::{MAX_ROW, Reading, Resampling, fence::Fence, footprint::Footprint, plan::Run, spans::Warp};
use crate::{
    area::Area,
    bands::UNSCALED,
    error::Result,
    geo::Placement,
    sample::{Hidden, NodataTest, Sample, with_sample_type},
    stack::Stack,
};

pub(crate) type Row<T> = [T; MAX_ROW];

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
    neighbour: Samples,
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
            neighbour: Samples::new(reading.bands.len()),
        }))
    }

    /// No blend draws on a pixel whose centre is outside the area.
    pub fn blending_within(self, area: Option<&'a Area>) -> Self {
        Self { fences: self.footprints.iter().filter_map(|_| area.map(Fence::new)).collect(), ..self }
    }

    pub fn row(&mut self, row: usize) -> &Samples {
        let Self { reading, footprints, hidden, fences, nearest, neighbour } = self;
        let mut alpha = [255; MAX_ROW];
        for (number, (raster, footprint)) in footprints.iter().enumerate() {
            footprint.prefetch_ahead_of(row);
            let reader = Reader { reading, raster: *raster, footprint, hidden: hidden[*raster] };
            reader.read(footprint.taps[0].row(row), nearest);
            if reading.resampling == Resampling::Bilinear {
                reader.interpolate(row, fences.get_mut(number), nearest, neighbour);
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
        nearest.alpha = std::array::from_fn(|x| if is_hole[x] { 0 } else { alpha[x] });
        for (values, band) in
            nearest.values.iter_mut().zip(&reading.bands).filter(|(_, band)| reading.scaled && band.scaling != UNSCALED)
        {
            values.iter_mut().for_each(|value| *value = *value * band.scaling[0] + band.scaling[1]);
        }
        nearest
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

    fn read(&self, runs: &[Run], out: &mut Samples) {
        let Footprint { raster, layout, .. } = *self.footprint;
        for (slot, band) in self.bands() {
            self.gather(runs, band, self.hidden, &mut out.values[slot], &mut out.is_nodata[slot]);
        }
        out.alpha.fill(0);
        runs.iter().for_each(|run| out.alpha[run.column..][..run.length].fill(255));
        if let Some(band) = raster.bands.alpha() {
            let (mut stored, opaque) = ([0.0; MAX_ROW], raster.opaque_alpha(band));
            self.gather(runs, band, Hidden::default(), &mut stored, &mut [false; MAX_ROW]);
            for (alpha, stored) in out.alpha.iter_mut().zip(&stored) {
                *alpha = if *stored > 0.0 { ((stored * (255.0 / opaque) + 0.5) as u8).max(1) } else { 0 };
            }
            for (slot, _) in self.bands().filter(|(_, index)| raster.bands.premultiplied && *index != band) {
                out.values[slot].iter_mut().zip(&stored).for_each(|(value, alpha)| *value *= opaque / alpha);
            }
        }
        if let Some(mask) = self.footprint.mask() {
            for run in runs {
                for (alpha, pixel) in out.alpha[run.column..].iter_mut().zip(run.pixels(layout.block_width)) {
                    *alpha = if mask[run.slot][pixel] == 0 { 0 } else { *alpha };
                }
            }
        }
    }

    fn gather(&self, runs: &[Run], band: usize, hidden: Hidden, values: &mut Row<f64>, is_nodata: &mut Row<bool>) {
        let layout = &self.footprint.layout;
        let ((blocks, offset), stride) = (self.footprint.band(band), layout.stride());
        with_sample_type!(layout.sample_type, T => {
            let nodata = NodataTest::<T>::new(hidden);
            for run in runs {
                let block: &[u8] = &blocks[run.slot];
                let outputs = values[run.column..].iter_mut().zip(&mut is_nodata[run.column..]);
                for ((value, is_nodata), pixel) in outputs.zip(run.pixels(layout.block_width)) {
                    let stored = T::load(block, pixel * stride + offset);
                    (*value, *is_nodata) = (stored.to_f64(), nodata.matches(stored));
                }
            }
        });
    }

    /// Replaces the nearest values by a blend of the visible ones around them. What is visible does not change, and
    /// hidden pixels have no weight, so edges stay where they are and take on no fringe.
    fn interpolate(&self, row: usize, mut fence: Option<&mut Fence>, nearest: &mut Samples, neighbour: &mut Samples) {
        let width = self.footprint.layout.block_width;
        let mut sums = vec![([0.0; MAX_ROW], [0.0; MAX_ROW]); self.bands().count()];
        for (corner, tap) in self.footprint.taps[1..].iter().enumerate() {
            self.read(tap.row(row), neighbour);
            let mut weights = [0.0; MAX_ROW];
            for run in tap.row(row) {
                for (weight, [across, down]) in weights[run.column..].iter_mut().zip(run.fractions()) {
                    *weight = (if corner & 1 == 1 { across } else { 1.0 - across })
                        * (if corner & 2 == 2 { down } else { 1.0 - down });
                }
                let Some(fence) = &mut fence else { continue };
                for (alpha, pixel) in neighbour.alpha[run.column..].iter_mut().zip(run.pixels(width)) {
                    if !fence.admits(self.footprint, self.footprint.place(run.slot, pixel)) {
                        *alpha = 0;
                    }
                }
            }
            for ((slot, _), (sum, total)) in self.bands().zip(&mut sums) {
                let (values, is_nodata) = (&neighbour.values[slot], &neighbour.is_nodata[slot]);
                for x in 0..MAX_ROW {
                    let counts = values[x].is_finite() & !is_nodata[x];
                    let weight =
                        if counts { f64::from(weights[x] * (f32::from(neighbour.alpha[x]) / 255.0)) } else { 0.0 };
                    sum[x] += if counts { values[x] * weight } else { 0.0 };
                    total[x] += weight;
                }
            }
        }
        for ((slot, _), (sum, total)) in self.bands().zip(&sums) {
            let (values, is_nodata) = (&mut nearest.values[slot], &nearest.is_nodata[slot]);
            for x in 0..MAX_ROW {
                let blends = (total[x] > 0.0) & values[x].is_finite() & !is_nodata[x];
                values[x] = if blends { sum[x] / total[x] } else { values[x] };
            }
        }
    }
}
