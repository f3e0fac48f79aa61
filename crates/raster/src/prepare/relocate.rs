//! For a file that was prepared on a local disk, and has been moved off it.

use std::path::Path;

use super::{pyramid::Pyramid, retile::retile};
use crate::{
    error::Error,
    file::ImageFile,
    info::{Info, format_version},
    level::Level,
    tiff::read_directories,
};

/// Writes a pyramid that also holds the strips that were read in place, and returns what describes the file with it.
/// Nothing is examined anew, so every tile stays as it was.
pub fn copy_strips(file: &ImageFile, pyramid_path: &Path) -> Result<Info, Error> {
    let mut levels = file.levels()?;
    let nodata = levels[0].pixels.nodata;
    // As strips, they are read in a few large ranges.
    levels[0] = Level::base(&file.original, &read_directories(&file.original)?, nodata)?;
    let mut pyramid = Pyramid::new(pyramid_path, nodata);
    for level in &levels {
        retile(level, &mut pyramid, &|_, _| ())?;
    }
    pyramid.keep();
    Ok(Info {
        version: format_version(false),
        original_levels: 0,
        strips_in_place: false,
        former_id: Some(file.id.clone()),
        pyramid_levels: levels.len(),
        pyramid_scales: levels.iter().map(|level| level.scale).collect(),
        ..Info::clone(&file.info)
    })
}
