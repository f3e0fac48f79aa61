//! An image at one resolution, and the choice among a file's own overviews.

use std::{ops::RangeInclusive, sync::Arc};

use bytes::Bytes;

use crate::{
    cache::BlockCache,
    error::{Error, Result},
    sample::{Nodata, SampleType},
    source::ByteSource,
    tiff::{
        Directory, Grid, Layout, read_directories, strips_as_tiles,
        tag::{self, subfile},
    },
};

const MAX_SERVED_BLOCK_BYTES: usize = 8 << 20;
const SERVED_BLOCK_SIDES: RangeInclusive<usize> = 128..=1024;
/// An image this small is cheap to read whatever its tiles are like.
const SMALL_SIDE: usize = 512;
/// Across a wider step between two levels, a tile would read too much of the finer one.
const MAX_LEVEL_STEP: f64 = 4.5;

/// Pixels at one resolution, in blocks.
pub(crate) trait Surface: Send + Sync {
    fn layout(&self) -> &Layout;

    /// How many full-resolution pixels one of its own is wide and high.
    fn scale(&self) -> [f64; 2];

    /// For each plane, the blocks at these columns and rows; and then the mask's, if there is one.
    fn fetch(&self, planes: &[usize], blocks: &[[usize; 2]], cache: &BlockCache) -> Result<Vec<Bytes>>;

    /// Itself, if its blocks lie in a file.
    fn stored(&self) -> Option<&Level> {
        None
    }
}

/// Finest first, and never empty.
pub(crate) type Surfaces = Arc<[Box<dyn Surface>]>;

pub(crate) struct Level {
    pub pixels: Grid,
    /// Zero where there is no image.
    pub mask: Option<Grid>,
    /// How many full-resolution pixels one of this level's is wide and high.
    pub scale: [f64; 2],
}

impl Surface for Level {
    fn layout(&self) -> &Layout {
        &self.pixels.layout
    }

    fn scale(&self) -> [f64; 2] {
        self.scale
    }

    fn fetch(&self, planes: &[usize], blocks: &[[usize; 2]], cache: &BlockCache) -> Result<Vec<Bytes>> {
        let grids = planes.iter().map(|plane| (&self.pixels, *plane)).chain(self.mask.iter().map(|mask| (mask, 0)));
        let wanted = grids
            .flat_map(|(grid, plane)| blocks.iter().map(move |[x, y]| (grid, grid.layout.block_index(plane, *x, *y))));
        cache.fetch(&wanted.collect::<Vec<_>>())
    }

    fn stored(&self) -> Option<&Level> {
        Some(self)
    }
}

impl Level {
    /// The file's main image. `nodata` fills the blocks that it leaves out.
    pub fn base(source: &Arc<dyn ByteSource>, directories: &[Directory], nodata: Option<Nodata>) -> Result<Self> {
        Self::parse(source, &directories[0], first_page(directories), nodata)
    }

    fn parse(
        source: &Arc<dyn ByteSource>,
        directory: &Directory,
        page: &[Directory],
        nodata: Option<Nodata>,
    ) -> Result<Self> {
        let size = |directory: &Directory| (directory.integer(tag::WIDTH), directory.integer(tag::HEIGHT));
        let mask = page.iter().find(|other| kind(other) & subfile::MASK != 0 && size(other) == size(directory));
        let mask = mask.map(|mask| Grid::parse(source, mask, None)).transpose()?;
        if mask.as_ref().is_some_and(|mask| mask.layout.bands != 1 || mask.layout.sample_type != SampleType::Uint8) {
            return Err(Error::unsupported("a mask with several bands or more than 8 bits"));
        }
        Ok(Self { pixels: Grid::parse(source, directory, nodata)?, mask, scale: [1.0; 2] })
    }

    /// This servable base and those of the file's overviews that tiles can be served from, up to the first gap.
    pub fn with_overviews(self, directories: &[Directory]) -> Vec<Self> {
        let (full, page) = (self.pixels.layout, first_page(directories));
        // An overview that cannot be used is no fault of the image: the pyramid stands in for it.
        let mut overviews: Vec<Self> = page
            .iter()
            .filter(|directory| kind(directory) == subfile::OVERVIEW)
            .filter_map(|directory| Self::parse(&self.pixels.source, directory, page, self.pixels.nodata).ok())
            .filter(|overview| overview.is_servable() && overview.has_same_bands_as(&self))
            .collect();
        overviews.sort_by_key(|overview| std::cmp::Reverse(overview.longest_side()));

        let mut levels = vec![self];
        for mut overview in overviews {
            let size = overview.pixels.layout;
            overview.scale = [full.width as f64 / size.width as f64, full.height as f64 / size.height as f64];
            if levels[levels.len() - 1].leads_to(&overview) {
                levels.push(overview);
            }
        }
        levels
    }

    /// This base as tiles, if it has strips that can be served where they lie.
    pub fn strips_in_place(&self) -> Option<Self> {
        let pixels = strips_as_tiles(&self.pixels).filter(|_| self.mask.is_none())?;
        Some(Self { pixels, mask: None, scale: self.scale }).filter(Self::is_servable)
    }

    /// Adds the levels of a pyramid file to `levels`. Each halves the one before it exactly, whatever its size.
    pub fn append_pyramid(levels: &mut Vec<Self>, pyramid: &Arc<dyn ByteSource>, nodata: Option<Nodata>) -> Result<()> {
        let directories = read_directories(pyramid)?;
        for directory in directories.iter().filter(|directory| kind(directory) & subfile::MASK == 0) {
            let mut level = Self::parse(pyramid, directory, &directories, nodata)?;
            level.scale = levels.last().map_or([1.0; 2], |finer| finer.scale.map(|scale| scale * 2.0));
            if !level.is_servable() || levels.first().is_some_and(|base| !level.has_same_bands_as(base)) {
                return Err(Error::damaged("its pyramid belongs to another image"));
            }
            levels.push(level);
        }
        Ok(())
    }

    pub fn longest_side(&self) -> usize {
        self.pixels.layout.width.max(self.pixels.layout.height)
    }

    /// Whether `other` is coarser, but not by so much that tiles between the two would read too much of this one.
    pub fn leads_to(&self, other: &Self) -> bool {
        let step = self.longest_side() as f64 / other.longest_side() as f64;
        step > 1.0 && step <= MAX_LEVEL_STEP
    }

    /// The levels of an .ovr file that fit this image, finest first.
    pub fn external_overviews(&self, source: &Arc<dyn ByteSource>) -> Result<Vec<Self>> {
        let (full, mut overviews) = (self.pixels.layout, Vec::new());
        for directory in read_directories(source)?.iter().filter(|directory| kind(directory) & subfile::MASK == 0) {
            let pixels = Grid::parse(source, directory, self.pixels.nodata)?;
            let own = pixels.layout;
            let scale = [full.width as f64 / own.width as f64, full.height as f64 / own.height as f64];
            let is_in_proportion = (full.height as f64 / scale[0] - own.height as f64).abs()
                <= 1.0 + full.height as f64 / full.width as f64;
            if (own.bands, own.sample_type) != (full.bands, full.sample_type)
                || !is_in_proportion
                || scale[0] <= 1.0 && full.width > 1
            {
                return Err(Error::File("Its size or bands do not fit the image.".into()));
            }
            overviews.push(Self { pixels, mask: None, scale });
        }
        overviews.sort_by_key(|overview| std::cmp::Reverse(overview.longest_side()));
        Ok(overviews)
    }

    fn has_same_bands_as(&self, other: &Self) -> bool {
        let bands = |level: &Self| (level.pixels.layout.bands, level.pixels.layout.sample_type, level.mask.is_some());
        bands(self) == bands(other)
    }

    /// Whether a tile costs no more than a few blocks of a modest size.
    pub fn is_servable(&self) -> bool {
        let layout = &self.pixels.layout;
        let sides = [layout.block_width, layout.block_height];
        layout.tiled
            && layout.block_bytes() <= MAX_SERVED_BLOCK_BYTES
            && (self.longest_side() <= SMALL_SIDE || sides.iter().all(|side| SERVED_BLOCK_SIDES.contains(side)))
            && self.mask.as_ref().is_none_or(|mask| [mask.layout.block_width, mask.layout.block_height] == sides)
    }

    pub fn memory(&self) -> usize {
        let of_grid = |grid: &Grid| size_of::<Grid>() + size_of_val(&*grid.blocks) + grid.source.memory();
        self.mask.iter().chain([&self.pixels]).map(of_grid).sum()
    }
}

fn kind(directory: &Directory) -> u64 {
    directory.integer(tag::SUBFILE_TYPE).unwrap_or(0)
}

/// The overviews and masks that follow the main image, up to the next page.
fn first_page(directories: &[Directory]) -> &[Directory] {
    let belongs = |directory: &&Directory| kind(directory) & (subfile::OVERVIEW | subfile::MASK) != 0;
    &directories[1..][..directories[1..].iter().take_while(belongs).count()]
}
