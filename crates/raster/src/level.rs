//! An image at one resolution, and the choice among a file's own overviews.

use std::{ops::RangeInclusive, sync::Arc};

use crate::{
    error::{Error, Result},
    sample::{Nodata, SampleType},
    source::ByteSource,
    tiff::{
        Directory, Grid, read_directories,
        tag::{self, subfile},
    },
};

const MAX_SERVED_BLOCK_BYTES: usize = 8 << 20;
const SERVED_BLOCK_SIDES: RangeInclusive<usize> = 128..=1024;
/// An image this small is cheap to read whatever its tiles are like.
const SMALL_SIDE: usize = 512;
/// Across a wider step between two levels, a tile would read too much of the finer one.
const MAX_LEVEL_STEP: f64 = 4.5;

pub(crate) struct Level {
    pub pixels: Grid,
    /// Zero where there is no image.
    pub mask: Option<Grid>,
    /// How many full-resolution pixels one of this level's is wide and high.
    pub scale: [f64; 2],
}

impl Level {
    /// The file's main image.
    pub fn base(source: &Arc<dyn ByteSource>, directories: &[Directory]) -> Result<Self> {
        let nodata = Nodata::parse(&directories[0].text(tag::GDAL_NODATA));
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
            let step = levels[levels.len() - 1].longest_side() as f64 / overview.longest_side() as f64;
            if step > 1.0 && step <= MAX_LEVEL_STEP {
                levels.push(overview);
            }
        }
        levels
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
        self.mask.iter().chain([&self.pixels]).map(|grid| size_of::<Grid>() + size_of_val(&*grid.blocks)).sum()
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
