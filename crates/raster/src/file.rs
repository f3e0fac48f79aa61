//! A prepared file, and the cache of what has been read from such files.

use std::sync::Arc;

use quick_cache::{
    DefaultHashBuilder, OptionsBuilder, Weighter,
    sync::{Cache, DefaultLifecycle},
};

use crate::{
    cache::{BlockCache, CacheStats},
    describe::{Extras, Warnings, describe},
    error::{Error, Result},
    info::{Description, FORMAT_VERSION, Info},
    level::{Level, Surface, Surfaces},
    sample::Nodata,
    source::ByteSource,
    tiff::{read_directories, tag},
};

const HEADER_CACHE_BYTES: u64 = 40 << 20;
const HEADER_OVERHEAD_BYTES: u64 = 2 << 10;

/// Nothing is read from a mosaic's sheet until a tile needs it.
#[derive(Clone)]
pub struct ImageFile {
    /// Names the file as it was prepared. Caches are keyed by it.
    pub id: String,
    /// With slashes for folders.
    pub name: String,
    pub info: Arc<Info>,
    pub original: Arc<dyn ByteSource>,
    pub pyramid: Option<Arc<dyn ByteSource>>,
}

impl ImageFile {
    /// Like `id`, but it stays the same when only the storage of the pixels changes.
    pub fn pixels_id(&self) -> &str {
        self.info.former_id.as_ref().unwrap_or(&self.id)
    }

    pub(crate) fn description(&self) -> Result<Description> {
        if self.info.version > FORMAT_VERSION {
            return Err(Error::File("The image was prepared by a newer version of this software.".into()));
        }
        if let Some(description) = &self.info.description {
            return Ok(description.clone());
        }
        let directories = read_directories(&self.original)?;
        let base = Level::base(&self.original, &directories, None)?;
        Ok(describe(&directories[0], &base.pixels, &Extras::default(), &mut Warnings::default())?.description)
    }

    pub(crate) fn levels(&self) -> Result<Vec<Level>> {
        let Self { info, original, .. } = self;
        let reads_original = info.original_levels > 0 || info.description.is_none();
        let directories = if reads_original { read_directories(original)? } else { Vec::new() };
        let nodata = match &info.description {
            Some(description) => description.bands.hidden().nodata,
            None => Nodata::parse(&directories[0].text(tag::GDAL_NODATA)),
        };
        let mut levels = Vec::new();
        if info.strips_in_place {
            levels.extend(Level::base(original, &directories, nodata)?.strips_in_place());
        } else if info.original_levels > 0 {
            levels.extend(
                Some(Level::base(original, &directories, nodata)?)
                    .filter(Level::is_servable)
                    .into_iter()
                    .flat_map(|base| base.with_overviews(&directories)),
            );
            levels.truncate(info.original_levels);
        }
        if let Some(pyramid) = self.pyramid.as_ref().filter(|_| info.pyramid_levels > 0) {
            Level::append_pyramid(&mut levels, pyramid, nodata)?;
            levels
                .iter_mut()
                .skip(info.original_levels)
                .zip(&info.pyramid_scales)
                .for_each(|(level, scale)| level.scale = *scale);
        }
        let is_described = |level: &Level| {
            let found = level.layout();
            (found.width, found.height, found.bands, found.sample_type)
                == (info.width as usize, info.height as usize, info.band_count(), info.data_type)
        };
        if levels.len() != info.original_levels + info.pyramid_levels || !levels.first().is_some_and(is_described) {
            return Err(Error::File("The image or its pyramid is not the one that was prepared.".into()));
        }
        Ok(levels)
    }
}

#[derive(Clone)]
struct ByMemory;

impl Weighter<String, (Surfaces, usize)> for ByMemory {
    fn weight(&self, _: &String, (_, bytes): &(Surfaces, usize)) -> u64 {
        *bytes as u64 + HEADER_OVERHEAD_BYTES
    }
}

/// Headers and decoded blocks, shared by all images and bounded in bytes.
pub struct ImageCache {
    pub(crate) blocks: BlockCache,
    headers: Cache<String, (Surfaces, usize), ByMemory>,
}

impl ImageCache {
    pub fn new(block_bytes: u64) -> Arc<Self> {
        // One shard, since an entry larger than a shard is never kept.
        let mut options = OptionsBuilder::new();
        options.shards(1).weight_capacity(HEADER_CACHE_BYTES).estimated_items_capacity(4096);
        let options = options.build().expect("both capacities are set");
        let headers =
            Cache::with_options(options, ByMemory, DefaultHashBuilder::default(), DefaultLifecycle::default());
        Arc::new(Self { blocks: BlockCache::new(block_bytes), headers })
    }

    pub fn clear(&self) {
        self.headers.clear();
        self.blocks.clear();
    }

    /// Drops the blocks that no longer fit.
    pub fn set_block_capacity(&self, bytes: u64) {
        self.blocks.set_capacity(bytes);
    }

    /// Of the blocks.
    pub fn stats(&self) -> CacheStats {
        self.blocks.stats()
    }

    pub(crate) fn known_surfaces(&self, file: &ImageFile) -> Option<Surfaces> {
        self.headers.get(&file.id).map(|(surfaces, _)| surfaces)
    }

    pub(crate) fn surfaces(&self, file: &ImageFile) -> Result<Surfaces> {
        let read = || {
            let levels = file.levels()?;
            let bytes = levels.iter().map(Level::memory).sum();
            Ok::<_, Error>((levels.into_iter().map(|level| Box::new(level) as _).collect(), bytes))
        };
        Ok(self.headers.get_or_insert_with(&file.id, read)?.0)
    }
}
