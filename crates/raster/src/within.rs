//! An image as if it held only what lies inside an area: its statistics, its classes, and whether it has pixels there.

use std::sync::Arc;

use crate::{
    area::Area,
    bands::Role,
    error::Result,
    info::Info,
    prepare::{Classes, MAX_GUESSED_CLASSES, Reservoir},
    stack::{Band, Raster, Stack},
    statistics::Statistics,
    warp::{Choice, Effort, Interior, Outcome, Reading, Resampling, Samples},
};

/// How many values are kept, over all bands. An area with fewer gets exact percentiles.
const SAMPLE_BUDGET: usize = 1 << 20;
/// A raster may keep thousands of bands apart, and the blocks of all would not fit in memory.
const BANDS_AT_ONCE: usize = 16;
/// The search for a pixel mostly ends in its first square, so it can afford to look closely.
const SEARCH: Effort = Effort { at_full_resolution: 1024, of_an_overview: 256 };

/// Nothing that is drawn or told of the result depends on a pixel that lies wholly outside `area`.
pub(crate) fn within(whole: &Stack, area: &Arc<Area>) -> Result<Stack> {
    let mut image = whole.confined(area);
    for number in 0..image.rasters.len() {
        let raster = surveyed(&image, number)?;
        for band in image.bands.iter_mut().filter(|band| band.raster == number) {
            band.statistics = raster.info.bands[band.index];
        }
        image.rasters[number] = raster;
    }
    Ok(image)
}

/// Whether a pixel that no mask, alpha or nodata hides lies in `area`, wholly or in part.
pub(crate) fn has_pixels_in(whole: &Stack, area: &Arc<Area>) -> Result<bool> {
    let image = whole.confined(area);
    for (number, raster) in image.rasters.iter().enumerate() {
        let Some(interior) = Interior::of(&image, raster, SEARCH)? else { continue };
        let mut readings = readings(&image, number);
        readings.truncate(1);
        let is_empty = |_, samples: &Samples, columns: &[usize]| {
            columns.iter().all(|x| (0..samples.values.len()).all(|slot| samples.own_value(slot, *x, false).is_none()))
        };
        for choice in [Choice::CentreInside, Choice::OnOutline] {
            // An outline that is too intricate to search counts as holding some.
            if interior.read(&readings, choice, is_empty)? == Outcome::Partial {
                return Ok(true);
            }
        }
    }
    Ok(false)
}

/// Of the stored values of all of a raster's bands but alpha.
fn readings(image: &Stack, raster: usize) -> Vec<Reading> {
    let bands: Vec<_> =
        image.bands.iter().filter(|band| band.raster == raster && band.role != Role::Alpha).copied().collect();
    let reading = |bands: &[Band]| Reading {
        bands: bands.into(),
        resampling: Resampling::Nearest,
        nodata: None,
        scaled: false,
        needs_every_band: false,
    };
    bands.chunks(BANDS_AT_ONCE).map(reading).collect()
}

/// One raster of a confined image, with what was learnt at upload learnt again from inside the area.
fn surveyed(image: &Stack, number: usize) -> Result<Raster> {
    let mut raster = image.rasters[number].clone();
    let Some(interior) = Interior::of(image, &image.rasters[number], Effort::for_statistics(&raster))? else {
        return Ok(raster);
    };
    let readings = readings(image, number);
    let band_count = raster.info.band_count();
    let mut reservoirs = vec![Reservoir::new(SAMPLE_BUDGET / band_count); band_count];
    let is_guess = !raster.bands.declared_categorical && raster.bands.palette.is_none();
    let mut classes = Classes::for_band(&raster.bands, raster.info.data_type, !is_guess);
    for choice in [Choice::CentreInside, Choice::OnOutline] {
        interior.read(&readings, choice, |reading, samples, columns| {
            for (slot, band) in readings[reading].bands.iter().enumerate() {
                let value_at = |x: &usize| samples.own_value(slot, *x, false);
                reservoirs[band.index].offer(columns.len(), |place| value_at(&columns[place]));
                if band.index == 0 {
                    classes.take_if(|classes| !columns.iter().filter_map(value_at).all(|value| classes.offer(value)));
                }
            }
            true
        })?;
        if reservoirs.iter().any(|reservoir| !reservoir.values.is_empty()) {
            break;
        }
    }

    let mut info = Info { distributions: Vec::new(), ..Info::clone(&raster.info) };
    // Alpha keeps its own, which tell only what value means opaque.
    raster.bands.data().for_each(|band| info.bands[band] = Statistics::of(&mut reservoirs[band].values));
    info.classes = classes.map(Classes::into_values).unwrap_or_default();
    // The overviews of a large area are all that is read of it, and only those of classes have kept their values.
    if is_guess && !interior.is_at_full_resolution() && !raster.bands.categorical {
        info.classes.clear();
    }
    let are_few = (1..=MAX_GUESSED_CLASSES).contains(&info.classes.len());
    raster.bands.categorical = raster.bands.declared_categorical || are_few;
    if is_guess && are_few && interior.is_at_full_resolution() {
        raster.confinement = raster.confinement.map(|confinement| confinement.without_overviews());
    }
    raster.info = Arc::new(info);
    Ok(raster)
}
