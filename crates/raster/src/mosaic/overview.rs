//! The stored levels of a mosaic, which spare a tile from afar the reading of a thousand sheets.

use std::{collections::BTreeSet, path::Path, sync::Arc};

use super::{compose::compose, sheets::Sheets};
use crate::{
    error::{Error, Result},
    level::Level,
    prepare::{
        SUMMIT_SIDE, halve,
        pyramid::{Content, Pyramid, TILE_SIDE},
    },
    sample::SampleType,
    source::ByteSource,
    tiff::Layout,
};

pub(super) fn write(sheets: &Sheets, path: &Path) -> Result<()> {
    let first = sheets.first_stored_level();
    let (layout, scale) = (sheets.layout(first), f64::from(first).exp2());
    let mask_layout = Layout { bands: 1, planar: false, sample_type: SampleType::Uint8, ..layout };
    let mut covered = BTreeSet::new();
    for sheet in &sheets.each {
        let span = |axis: usize| {
            let [from, to] = [sheet.place.0[axis], sheet.place.1[axis]].map(|edge| edge / scale / TILE_SIDE as f64);
            from as usize..(to.ceil() as usize).min([layout.blocks_across(), layout.blocks_down()][axis])
        };
        covered.extend(span(1).flat_map(|row| span(0).map(move |column| (row, column))));
    }

    let mut pyramid = Pyramid::new(path, None);
    let (mut pixels, mut mask) = (vec![0..0; layout.block_count()], vec![0..0; mask_layout.block_count()]);
    for (row, column) in covered {
        for plane in 0..layout.planes() {
            let block = compose(sheets, first, plane, [column, row])?;
            let (samples, shown) = block.split_at(layout.block_bytes());
            pixels[layout.block_index(plane, column, row)] = pyramid.append(samples, &layout)?;
            if plane == 0 {
                let shown: Vec<u8> = shown.iter().map(|it| if *it == 0 { 0 } else { 255 }).collect();
                mask[mask_layout.block_index(0, column, row)] = pyramid.append(&shown, &mask_layout)?;
            }
        }
    }
    let pixels = pyramid.finish_grid(layout, pixels, Content::Pixels)?;
    let mut level =
        Level { pixels, mask: Some(pyramid.finish_grid(mask_layout, mask, Content::Mask)?), scale: [scale; 2] };
    while level.longest_side() > SUMMIT_SIDE {
        level = halve(&level, &sheets.bands, &mut pyramid, &|_, _| ())?;
    }
    pyramid.keep();
    Ok(())
}

pub(super) fn read(sheets: &Sheets, source: &Arc<dyn ByteSource>) -> Result<Vec<Level>> {
    let (first, mut levels) = (sheets.first_stored_level(), Vec::new());
    Level::append_pyramid(&mut levels, source, None)?;
    if levels.first().is_none_or(|level| level.pixels.layout != sheets.layout(first)) {
        return Err(Error::damaged("its overview belongs to other sheets"));
    }
    levels.iter_mut().for_each(|level| level.scale = level.scale.map(|scale| scale * f64::from(first).exp2()));
    Ok(levels)
}
