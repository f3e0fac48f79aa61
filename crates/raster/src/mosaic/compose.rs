//! Puts one block of a mosaic together from the sheets under it.

use std::sync::Arc;

use bytes::Bytes;

use super::{
    fit::Rectangle,
    sheets::{Sheet, Sheets},
};
use crate::{
    cache::BlockCache,
    error::Result,
    level::Surface,
    prepare::pyramid::TILE_SIDE,
    sample::{NodataTest, Sample, SampleType, with_sample_type},
    tiff::{Grid, Layout},
};

const PIXELS: usize = TILE_SIDE * TILE_SIDE;
/// A sheet's level serves scales down to this much below its own.
const LEVEL_SLACK: f64 = 1.05;
/// Where bands lie apart, so many of them decide which sheet shows.
const DECIDING_BANDS: usize = 3;

// What a block's mask holds. A sheet covers what lies under it, unless it is less sure of the pixel.
const HIDDEN: u8 = 0;
/// Half transparent, or all black or white, as a collar is that nothing declares.
const DOUBTFUL: u8 = SURE - RINGING;
const SURE: u8 = 255;
/// How far lossy compression can take a collar from black or white. Within that, the further pixel is the surer.
const RINGING: u8 = 64;

/// One level of a mosaic.
pub(super) struct Composite {
    sheets: Arc<Sheets>,
    level: u32,
    layout: Layout,
    /// Tells its blocks from all others in the cache.
    id: u64,
}

impl Composite {
    pub fn new(sheets: Arc<Sheets>, level: u32) -> Self {
        Self { layout: sheets.layout(level), sheets, level, id: Grid::new_id() }
    }
}

impl Surface for Composite {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn scale(&self) -> [f64; 2] {
        [f64::from(self.level).exp2(); 2]
    }

    fn fetch(&self, planes: &[usize], blocks: &[[usize; 2]], cache: &BlockCache) -> Result<Vec<Bytes>> {
        let (mut fetched, mut masks) = (Vec::new(), Vec::new());
        for &plane in planes {
            masks.clear();
            for &[column, row] in blocks {
                let key = (self.id, self.layout.block_index(plane, column, row));
                let mut block =
                    cache.get_or_make(key, || Ok(compose(&self.sheets, self.level, plane, [column, row])?.into()))?;
                masks.push(block.split_off(self.layout.block_bytes()));
                fetched.push(block);
            }
        }
        fetched.append(&mut masks);
        Ok(fetched)
    }
}

/// The block's samples, and then its mask.
pub(super) fn compose(sheets: &Sheets, level: u32, plane: usize, block: [usize; 2]) -> Result<Vec<u8>> {
    let (layout, scale) = (sheets.layout(level), f64::from(level).exp2());
    let edge = |block: usize| (block * TILE_SIDE) as f64 * scale;
    let area = Rectangle(block.map(edge), block.map(|block| edge(block + 1)));
    let mut bytes = vec![0; layout.block_bytes() + PIXELS];
    let (pixels, mask) = bytes.split_at_mut(layout.block_bytes());
    let mut canvas = Canvas { sheets, layout, plane, area, scale, pixels, mask };
    for sheet in sheets.each.iter().filter(|sheet| sheet.place.overlap(&area) > 0.0) {
        with_sample_type!(sheet.file.info.data_type, T => canvas.lay::<T>(sheet))?;
    }
    Ok(bytes)
}

struct Canvas<'a> {
    sheets: &'a Sheets,
    layout: Layout,
    plane: usize,
    area: Rectangle,
    scale: f64,
    pixels: &'a mut [u8],
    mask: &'a mut [u8],
}

/// A column or row of the block, and where it is read from in a sheet.
struct Line {
    own: usize,
    block: usize,
    within: usize,
}

impl Canvas<'_> {
    /// Those whose middle lies on the sheet.
    fn lines(&self, sheet: &Sheet, surface: &dyn Surface, axis: usize) -> Vec<Line> {
        let layout = surface.layout();
        let (side, block) = [(layout.width, layout.block_width), (layout.height, layout.block_height)][axis];
        let per_pixel = sheet.file.info.size()[axis] / sheet.place.side(axis) / surface.scale()[axis];
        let line = |own: usize| {
            let middle = self.area.0[axis] + (own as f64 + 0.5) * self.scale;
            let place = (((middle - sheet.place.0[axis]) * per_pixel) as usize).min(side - 1);
            (sheet.place.0[axis]..sheet.place.1[axis]).contains(&middle).then_some(Line {
                own,
                block: place / block,
                within: place % block,
            })
        };
        (0..TILE_SIDE).filter_map(line).collect()
    }

    fn lay<T: Sample>(&mut self, sheet: &Sheet) -> Result<()> {
        let (cache, bands) = (&self.sheets.cache, sheet.bands());
        let surfaces = cache.surfaces(&sheet.file)?;
        let fitting = surfaces.iter().rposition(|it| it.scale()[0].max(it.scale()[1]) <= self.scale * LEVEL_SLACK);
        let surface = &*surfaces[fitting.unwrap_or(0)];
        let (from, columns, rows) = (*surface.layout(), self.lines(sheet, surface, 0), self.lines(sheet, surface, 1));
        let palette = bands.palette.as_deref().filter(|_| self.sheets.expands_palettes);
        let copied = if palette.is_some() { 0..1 } else { self.plane..self.plane + self.layout.stride() };
        let deciding: Vec<_> =
            bands.data().take(if self.layout.planar { DECIDING_BANDS } else { usize::MAX }).collect();
        let mut planes: Vec<_> = copied
            .clone()
            .chain(deciding.iter().copied())
            .chain(bands.alpha())
            .map(|band| from.locate(band).0)
            .collect();
        planes.sort_unstable();
        planes.dedup();
        // A band's place among the planes that are fetched, and within their pixels.
        let locate = |band: usize| (planes.partition_point(|plane| *plane < from.locate(band).0), from.locate(band).1);
        let (copied, deciding): (Vec<_>, Vec<_>) =
            (copied.map(locate).collect(), deciding.into_iter().map(locate).collect());
        let alpha = bands.alpha().map(|band| (locate(band), T::from_f64(sheet.file.info.bands[band].max)));
        let (nodata, blank) = (NodataTest::<T>::new(bands.hidden()), [0.0, 255.0].map(T::from_f64));

        let by_block = |a: &Line, b: &Line| a.block == b.block;
        let parts: Vec<_> = rows
            .chunk_by(by_block)
            .flat_map(|rows| columns.chunk_by(by_block).map(move |columns| (columns, rows)))
            .collect();
        let wanted: Vec<_> = parts.iter().map(|(columns, rows)| [columns[0].block, rows[0].block]).collect();
        let blocks = surface.fetch(&planes, &wanted, &cache.blocks)?;
        let has_mask = blocks.len() > planes.len() * parts.len();
        let rings = bands.lossy && from.sample_type == SampleType::Uint8 && !has_mask;
        for (slot, (columns, rows)) in parts.iter().enumerate() {
            let sources: Vec<&[u8]> = blocks[slot..].iter().step_by(parts.len()).map(|block| &**block).collect();
            for (row, column) in rows.iter().flat_map(|row| columns.iter().map(move |column| (row, column))) {
                let (pixel, own) = (row.within * from.block_width + column.within, row.own * TILE_SIDE + column.own);
                let value = |&(plane, offset): &(usize, usize)| T::load(sources[plane], pixel * from.stride() + offset);
                let opacity = alpha.map(|(band, opaque)| (value(&band), opaque));
                let sureness = if sources.get(planes.len()).is_some_and(|mask| mask[pixel] == 0)
                    || opacity.is_some_and(|(alpha, _)| alpha <= T::zeroed())
                    || !deciding.iter().any(|band| nodata.is_measured(value(band)))
                {
                    HIDDEN
                } else if let Some((alpha, opaque)) = opacity {
                    if alpha < opaque { DOUBTFUL } else { SURE }
                } else if rings {
                    let away = |blank: T| {
                        deciding.iter().map(|band| (value(band).to_f64() - blank.to_f64()).abs() as u8).max()
                    };
                    DOUBTFUL + away(blank[0]).min(away(blank[1])).unwrap_or(0).min(RINGING)
                } else if blank.iter().any(|blank| deciding.iter().all(|band| value(band) == *blank)) {
                    DOUBTFUL
                } else {
                    SURE
                };
                if sureness == HIDDEN || sureness < self.mask[own] {
                    continue;
                }
                self.mask[own] = sureness;
                match palette {
                    Some(palette) => {
                        let colour = palette.get(value(&copied[0]).to_f64() as usize).unwrap_or(&[0; 3]);
                        self.pixels[3 * own..][..3].copy_from_slice(colour);
                    }
                    None => copied
                        .iter()
                        .enumerate()
                        .for_each(|(place, band)| value(band).store(self.pixels, own * copied.len() + place)),
                }
            }
        }
        Ok(())
    }
}
