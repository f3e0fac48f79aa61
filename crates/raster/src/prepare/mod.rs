//! The work that is done once, at upload.

mod overview;
mod pyramid;
mod retile;
mod survey;
mod window;

use std::{cell::Cell, path::Path, sync::Arc};

use self::pyramid::Pyramid;
use crate::{
    bands::Bands,
    error::{Error, Result},
    geo::Placement,
    info::{FORMAT_VERSION, Info},
    level::Level,
    source::ByteSource,
    tiff::{Layout, read_directories},
};

/// A pyramid ends with a level that fits one tile.
const SUMMIT_SIDE: usize = 256;
/// A file whose coarsest level is no larger is not worth a pyramid.
const SMALL_ENOUGH_SIDE: usize = 512;
/// Even a file of nothing but absent tiles holds fewer pixels than this for each of its bytes.
const MAX_EXPANSION: f64 = 200_000.0;
const ALWAYS_PLAUSIBLE_SAMPLES: f64 = 16e6;
/// Keeps the lists of a pyramid's tiles, with its overviews and masks, within what a header may hold.
const MAX_PYRAMID_TILES: usize = 500_000;

#[derive(Clone, Debug)]
pub struct Prepared {
    pub info: Info,
    /// Whether there is a file at `pyramid_path`, to be kept and given back as [`crate::Layer::pyramid`].
    pub wrote_pyramid: bool,
}

/// Reads the whole file, takes its statistics and, if it has strips or lacks overviews, writes the missing levels to
/// `pyramid_path`. Memory stays bounded whatever the file's size. `progress` is told a share from 0 to 1.
pub fn prepare(
    source: Arc<dyn ByteSource>,
    pyramid_path: &Path,
    progress: &(dyn Fn(f32) + Sync),
) -> Result<Prepared, Error> {
    let directories = read_directories(&source)?;
    let base = Level::base(&source, &directories)?;
    let layout = base.pixels.layout;
    let placement = Placement::parse(&directories[0], &layout)?;
    let bands = Bands::parse(&directories[0], &base.pixels)?;
    check_size(&layout, source.size())?;

    let mut pyramid = Pyramid::new(pyramid_path, base.pixels.nodata);
    let progress = Progress { report: progress, told: Cell::new(0.0) };
    let (mut levels, original_levels, surveyed_from) = if base.is_servable() {
        let levels = base.with_overviews(&directories);
        let count = levels.len();
        (levels, count, 0.0)
    } else {
        (vec![retile::retile(&base, &mut pyramid, &progress.between(0.0, 0.45))?], 0, 0.45)
    };
    drop(directories);

    let needs_overviews = original_levels == 0 || levels[levels.len() - 1].longest_side() > SMALL_ENOUGH_SIDE;
    let mut done = if needs_overviews { surveyed_from + 0.2 } else { 1.0 };
    let survey = survey::survey(&levels[0], &bands, &progress.between(surveyed_from, done))?;
    while let Some(finer) = levels.last().filter(|level| needs_overviews && level.longest_side() > SUMMIT_SIDE) {
        let next = done + (1.0 - done) * 0.75;
        levels.push(overview::halve(finer, &bands, &mut pyramid, &progress.between(done, next))?);
        done = next;
    }
    (progress.report)(1.0);

    let info = Info {
        width: layout.width as u32,
        height: layout.height as u32,
        bounds: placement.extent.bounds(),
        crs: placement.crs_name,
        version: FORMAT_VERSION,
        data_type: layout.sample_type,
        ground_resolution: placement.resolution,
        bands: survey.bands,
        classes: survey.classes,
        original_levels,
        pyramid_levels: levels.len() - original_levels,
    };
    Ok(Prepared { info, wrote_pyramid: pyramid.keep() })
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
