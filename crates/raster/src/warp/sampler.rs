//! Reads the values of some bands, one output row at a time.

use super::{
    MAX_ROW, Reading, Resampling,
    fence::Fence,
    footprint::Footprint,
    reader::{Reader, Samples},
    spans::Warp,
};
use crate::{
    area::Area, bands::UNSCALED, cpu::vectorised, error::Result, geo::Placement, sample::Hidden, stack::Stack,
};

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
            let blends = reading.resampling == Resampling::Bilinear;
            if !(blends && fences.is_empty() && reader.interpolate_whole(row, nearest)) {
                reader.read(footprint.taps[0].row(row), nearest);
                if blends {
                    reader.interpolate(row, fences.get_mut(number), nearest);
                }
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
