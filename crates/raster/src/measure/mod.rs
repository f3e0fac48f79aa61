//! Values, profiles and volumes, each in bounded time.

mod coverage;
mod geodesy;
mod points;
mod volume;

pub use self::{
    geodesy::{Line, Outline, Place},
    points::{BandValue, HeightProfile},
    volume::{BaseSource, Volume},
};
pub(crate) use self::{
    points::{profile, values_at},
    volume::volume,
};
use crate::{
    area::Area,
    bands::Role,
    error::Result,
    stack::{Band, Raster, Stack},
    warp::{Reading, Resampling, Sampler, Span, Warp},
};

/// What the values of a band are in.
#[derive(Clone, Debug, PartialEq)]
pub struct ValueUnit {
    pub name: Option<String>,
    /// None if it is no length. Values with no unit are taken as metres.
    pub metres: Option<f64>,
}

/// How finely an image was read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Detail {
    /// The size of the pixels, in metres.
    pub resolution: f64,
    pub from_overview: bool,
}

impl ValueUnit {
    fn of(image: &Stack, band: &Band) -> Self {
        let unit = image.rasters[band.raster].bands.each[band.index].unit.as_ref();
        Self { name: unit.map(|unit| unit.name.clone()), metres: unit.map_or(Some(1.0), |unit| unit.metres) }
    }
}

/// Reads the one band of an image that has no other but alpha.
struct Gauge<'a> {
    image: &'a Stack,
    raster: &'a Raster,
    reading: Reading,
    area: Option<&'a Area>,
    /// Of the coarsest level that has been read.
    scale: f64,
}

impl<'a> Gauge<'a> {
    fn new(image: &'a Stack, resampling: Resampling, area: Option<&'a Area>) -> Option<Self> {
        let bands: Vec<_> = image.bands.iter().filter(|band| band.role != Role::Alpha).copied().collect();
        let [band] = bands[..] else { return None };
        let raster = &image.rasters[band.raster];
        let resampling = if raster.bands.has_classes() { Resampling::Nearest } else { resampling };
        let reading = Reading { bands, resampling, nodata: None, scaled: true, needs_every_band: true };
        Some(Self { image, raster, reading, area, scale: 1.0 })
    }

    /// Hands `take` the row, column and value of each pixel of `spans` that is not hidden.
    fn read(&mut self, spans: &[Span], scale: f64, mut take: impl FnMut(usize, usize, f64)) -> Result<()> {
        let warp = |_: &_| Some(Warp { spans: spans.into(), scale });
        let Some(sampler) = Sampler::new(self.image, &self.reading, warp)? else { return Ok(()) };
        let mut sampler = sampler.blending_within(self.area);
        self.scale = self.scale.max(sampler.footprints[0].1.scale[0]);
        for row in spans.chunk_by(|a, b| a.row == b.row) {
            let samples = sampler.row(row[0].row);
            for column in row.iter().flat_map(|span| span.column..span.column + span.length) {
                if samples.alpha[column] > 0 {
                    take(row[0].row, column, samples.values[0][column]);
                }
            }
        }
        Ok(())
    }

    fn unit(&self) -> ValueUnit {
        ValueUnit::of(self.image, &self.reading.bands[0])
    }

    fn detail(&self) -> Detail {
        Detail { resolution: self.raster.placement.resolution * self.scale, from_overview: self.scale > 1.0 }
    }
}
