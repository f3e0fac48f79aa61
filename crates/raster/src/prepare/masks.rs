//! Masks that are not in the file itself, written to the pyramid.

use std::sync::Arc;

use super::{
    pyramid::{Content, Pyramid, TILE_SIDE, layout_for},
    retile::retile_grid,
    window::{Window, window_cache},
};
use crate::{
    error::{Error, Result},
    level::Level,
    sample::{Hidden, Nodata, NodataTest, Sample, SampleType, with_sample_type},
    source::ByteSource,
    tiff::{Grid, Layout, read_directories},
};

/// From an .msk file.
pub(super) fn copy_external(source: &Arc<dyn ByteSource>, image: &Layout, pyramid: &mut Pyramid) -> Result<Grid> {
    let mask = Grid::parse(source, &read_directories(source)?[0], None)?;
    let own = mask.layout;
    if (own.width, own.height) != (image.width, image.height) {
        return Err(Error::File("Its size is not the image's.".into()));
    }
    if (own.bands, own.sample_type) != (1, SampleType::Uint8) {
        return Err(Error::unsupported("a mask with several bands or more than 8 bits"));
    }
    retile_grid(&mask, Content::Mask, pyramid, &|_, _| ())
}

/// Hides the pixels whose every band has its own value of `values`.
pub(super) fn from_values(level: &Level, values: &[Nodata], pyramid: &mut Pyramid) -> Result<Grid> {
    let (from, cache) = (level.pixels.layout, window_cache(level, TILE_SIDE));
    let to = layout_for(
        &Layout { bands: 1, planar: false, sample_type: SampleType::Uint8, ..from },
        from.width,
        from.height,
    );
    let make = |index: usize| {
        let window = Window::square(level, TILE_SIDE, index % to.blocks_across(), index / to.blocks_across());
        let mut tile = vec![0; to.block_bytes()];
        for (band, nodata) in values.iter().enumerate() {
            with_sample_type!(from.sample_type, T => uncover(&mut tile, &window, &window.read::<T>(&level.pixels, band, &cache)?, *nodata));
        }
        Ok(tile)
    };
    pyramid.write_grid(to, Content::Mask, make, |write| (0..to.block_count()).try_for_each(|index| write(index, index)))
}

fn uncover<T: Sample>(tile: &mut [u8], window: &Window, samples: &[T], nodata: Nodata) {
    let nodata = NodataTest::<T>::new(Hidden { nodata: Some(nodata), valid: None });
    for (row, samples) in tile.chunks_exact_mut(TILE_SIDE).zip(samples.chunks_exact(window.columns.len())) {
        row.iter_mut().zip(samples).for_each(|(shown, value)| *shown |= if nodata.matches(*value) { 0 } else { 255 });
    }
}
