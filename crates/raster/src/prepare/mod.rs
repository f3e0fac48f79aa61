//! The work that is done once, at upload.

mod blocks;
mod fill;
mod masks;
mod overview;
pub(crate) mod pyramid;
mod relocate;
mod retile;
mod survey;
mod window;

use std::{cell::Cell, path::Path, sync::Arc};

pub use self::relocate::copy_strips;
use self::{
    blocks::Reading,
    pyramid::{Content, Pyramid},
};
pub(crate) use self::{
    overview::halve,
    survey::{Classes, MAX_GUESSED_CLASSES, Reservoir},
};
use crate::{
    bands::Bands,
    describe::{Described, Extras, SideKind, Warnings, describe, plain},
    error::{Error, Result},
    geo::Placement,
    info::{Info, format_version},
    level::Level,
    source::ByteSource,
    tiff::{Layout, has_few_bands, read_directories},
};

/// A pyramid ends with a level that fits one tile.
pub(crate) const SUMMIT_SIDE: usize = 256;
/// A file whose coarsest level is no larger is not worth a pyramid.
const SMALL_ENOUGH_SIDE: usize = 512;
/// The finest pixel that a survey is likely to have.
const LEAST_LIKELY_METRES: f64 = 2e-4;
/// Even a file of nothing but absent tiles holds fewer pixels than this for each of its bytes.
const MAX_EXPANSION: f64 = 200_000.0;
const ALWAYS_PLAUSIBLE_SAMPLES: f64 = 16e6;
/// Keeps the lists of a pyramid's tiles, with its overviews and masks, within what a header may hold.
const MAX_PYRAMID_TILES: usize = 500_000;

#[derive(Clone, Debug)]
pub struct Prepared {
    pub info: Info,
    /// Whether there is a file at `pyramid_path`, to be kept and given back as [`crate::ImageFile::pyramid`].
    pub wrote_pyramid: bool,
}

/// Reads the whole of a TIFF, takes its statistics and writes the levels that tiles cannot be served from to
/// `pyramid_path`. Memory stays bounded whatever the file's size. `progress` is told a share from 0 to 1. Sentences
/// for the uploader are added to `warnings`, whether or not it succeeds.
pub fn prepare(
    source: Arc<dyn ByteSource>,
    extras: &Extras,
    pyramid_path: &Path,
    progress: &(dyn Fn(f32) + Sync),
    warnings: &mut Vec<String>,
) -> Result<Prepared, Error> {
    let mut preparation = Preparation {
        extras,
        progress: Progress { report: progress, told: Cell::new(0.0) },
        warnings: Warnings::default(),
    };
    let prepared = preparation.run(&source, pyramid_path);
    warnings.append(&mut preparation.warnings.0);
    prepared
}

struct Preparation<'a> {
    extras: &'a Extras,
    progress: Progress<'a>,
    warnings: Warnings,
}

impl Preparation<'_> {
    fn run(&mut self, source: &Arc<dyn ByteSource>, pyramid_path: &Path) -> Result<Prepared> {
        let directories = read_directories(source)?;
        let mut base = Level::base(source, &directories, None)?;
        let layout = base.pixels.layout;
        let Described { mut description, nodata_values } =
            describe(&directories[0], &base.pixels, self.extras, &mut self.warnings)?;
        let placement =
            Placement::new(&description.crs, &description.transform, [layout.width as f64, layout.height as f64])?;
        check_size(&layout, source.size())?;
        if placement.resolution < LEAST_LIKELY_METRES {
            let doubt =
                "Its pixels are under 0.2 mm on the ground, so its position may be in degrees where its CRS is not.";
            self.warnings.0.push(doubt.into());
        }
        let bands = &mut description.bands;
        base.pixels.nodata = bands.hidden().nodata;

        let mut pyramid = Pyramid::new(pyramid_path, base.pixels.nodata);
        let mut added_mask = None;
        if let Some(file) = self.extras.side_file(SideKind::Mask).filter(|_| base.mask.is_none()) {
            added_mask =
                self.warnings.unless_unusable(file, masks::copy_external(&file.source, &layout, &mut pyramid))?;
        }
        let nodata_values = nodata_values.filter(|_| base.mask.is_none() && added_mask.is_none());
        // A tile reads its pixels and their mask from one file.
        let needs_no_copy = !self.extras.temporary && added_mask.is_none() && nodata_values.is_none();
        let as_it_is = needs_no_copy && base.is_servable();
        let may_stay = needs_no_copy && self.extras.on_own_disk && has_few_bands(&layout);
        let in_place = may_stay.then(|| base.strips_in_place()).flatten();
        let strips_in_place = in_place.is_some();
        let (mut levels, surveyed_from) = if as_it_is {
            (base.with_overviews(&directories), 0.0)
        } else if let Some(level) = in_place {
            // With our own overviews, as a copy has, so that the map is the same on any storage.
            (vec![level], 0.0)
        } else {
            let mut copy = retile::retile(&base, &mut pyramid, &self.progress.between(0.0, 0.45))?;
            let computed = nodata_values.map(|values| masks::from_values(&copy, &values, &mut pyramid)).transpose()?;
            copy.mask = copy.mask.or(added_mask).or(computed);
            (vec![copy], 0.45)
        };
        drop(directories);

        let is_complete = |levels: &[Level]| as_it_is && levels[levels.len() - 1].longest_side() <= SMALL_ENOUGH_SIDE;
        let surveyed = if is_complete(&levels) { 0.9 } else { surveyed_from + 0.2 };
        let reading = if strips_in_place { Reading::InParallel } else { Reading::Ahead };
        let survey = survey::survey(&levels[0], bands, reading, &self.progress.between(surveyed_from, surveyed))?;
        self.learn_from(&survey, bands);
        // Others' overviews may have averaged what must stay apart.
        let averaged_wrongly = bands.valid.is_some() || bands.categorical && bands.palette.is_none();
        levels.truncate(if averaged_wrongly { 1 } else { usize::MAX });
        let original_levels = if as_it_is || strips_in_place { levels.len() } else { 0 };
        let takes_external = levels.len() == 1 && levels[0].mask.is_none() && !averaged_wrongly;
        let external = self.external_overviews(&levels[0])?.into_iter().filter(|_| takes_external).collect();
        if !is_complete(&levels) {
            self.add_overviews(&mut levels, external, bands, &mut pyramid, surveyed)?;
        }
        (self.progress.report)(1.0);

        let pyramid_levels = levels.len() - original_levels;
        let info = Info {
            width: layout.width as u32,
            height: layout.height as u32,
            bounds: placement.extent.bounds(),
            crs: placement.crs_name,
            version: format_version(strips_in_place),
            data_type: layout.sample_type,
            ground_resolution: placement.resolution,
            bands: survey.bands,
            distributions: survey.distributions,
            classes: survey.classes,
            description: Some(description),
            original_levels,
            strips_in_place,
            former_id: None,
            pyramid_levels,
            pyramid_scales: levels[original_levels..].iter().map(|level| level.scale).collect(),
        };
        Ok(Prepared { info, wrote_pyramid: pyramid_levels > 0 && pyramid.keep() })
    }

    fn learn_from(&mut self, survey: &survey::Survey, bands: &mut Bands) {
        if let Some(fill) = &survey.fill {
            bands.valid = Some(fill.valid);
            let values = fill.values.iter().copied().map(plain).collect::<Vec<_>>().join(" and ");
            self.warnings
                .0
                .push(format!("Pixels of {values} lie far outside all other values, and are hidden as fill."));
        }
        bands.categorical |= (1..=MAX_GUESSED_CLASSES).contains(&survey.classes.len());
        // A 16-bit palette is mostly unused, and would be most of what is stored.
        if let (Some(palette), Some(last)) = (&mut bands.palette, survey.classes.last()) {
            palette.truncate((*last as usize + 1).max(256));
        }
    }

    fn external_overviews(&mut self, base: &Level) -> Result<Vec<Level>> {
        let Some(file) = self.extras.side_file(SideKind::Overviews) else { return Ok(Vec::new()) };
        Ok(self.warnings.unless_unusable(file, base.external_overviews(&file.source))?.unwrap_or_default())
    }

    /// Takes each level from `external` where that has a fitting one.
    fn add_overviews(
        &mut self,
        levels: &mut Vec<Level>,
        mut external: Vec<Level>,
        bands: &Bands,
        pyramid: &mut Pyramid,
        mut done: f32,
    ) -> Result<()> {
        while let Some(finer) = levels.last().filter(|level| level.longest_side() > SUMMIT_SIDE) {
            let next = done + (1.0 - done) * 0.75;
            let (progress, mut copied) = (self.progress.between(done, next), None);
            if let Some((given, file)) =
                external.iter().find(|it| finer.leads_to(it)).zip(self.extras.side_file(SideKind::Overviews))
            {
                let pixels = retile::retile_grid(&given.pixels, Content::Pixels, pyramid, &progress);
                copied = self.warnings.unless_unusable(file, pixels)?.map(|pixels| Level {
                    pixels,
                    mask: None,
                    scale: given.scale,
                });
                external.retain(|_| copied.is_some());
            }
            levels.push(copied.map_or_else(|| halve(finer, bands, pyramid, &progress), Ok)?);
            done = next;
        }
        Ok(())
    }
}

/// Keeps a few bytes from ordering hours of work.
fn check_size(layout: &Layout, file_size: u64) -> Result<()> {
    let samples = layout.width as f64 * layout.height as f64 * layout.bands as f64;
    if samples > ALWAYS_PLAUSIBLE_SAMPLES + MAX_EXPANSION * file_size as f64 {
        return Err(Error::damaged("it claims far more pixels than it can hold"));
    }
    if pyramid::layout_for(layout, layout.width, layout.height).block_count() > MAX_PYRAMID_TILES {
        return Err(Error::unsupported(format_args!("more pixels than {MAX_PYRAMID_TILES} tiles can hold")));
    }
    Ok(())
}

struct Progress<'a> {
    report: &'a (dyn Fn(f32) + Sync),
    told: Cell<f32>,
}

impl Progress<'_> {
    /// Reports one stage's steps done, out of its total, as a part of the whole.
    fn between(&self, from: f32, to: f32) -> impl Fn(usize, usize) {
        move |done, total| {
            let share = from + (to - from) * done as f32 / total as f32;
            if share >= self.told.get() + 0.005 {
                self.told.set(share);
                (self.report)(share.min(1.0));
            }
        }
    }
}
