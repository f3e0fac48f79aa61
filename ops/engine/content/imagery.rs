//! Open images and their tiles, cached. Access is decided before anything here is asked.

use std::io;
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use bytes::Bytes;
use parking_lot::Mutex;
use postern_kernel::Raw;
use postern_raster::{
    BlockCache, ByteSource, CacheStats, Error as RasterError, FileSource, Format, Image, Layer, ProfileKind, Style,
    StyleConfig, TileId,
};
use postern_store::{Asset, Blob, Blobs};
use quick_cache::Weighter;
use quick_cache::sync::Cache;

use super::profiles::{Look, LookKey};
use crate::engine::Settings;
use crate::engine::runtime::flights::Flights;
use crate::engine::runtime::lane::{Lane, cores};
use crate::prelude::*;

const OPEN_IMAGE_BYTES: u64 = 24 << 20;
/// What an entry costs beside its contents. It also bounds the number of open files.
const OPEN_IMAGE_OVERHEAD: u64 = 32 << 10;
const TILE_OVERHEAD: u64 = 128;
const QUEUE: usize = 1024;
/// Threads that mostly wait for a bucket.
const REMOTE_THREADS: usize = 16;
/// While the bucket is silent, the queue hardly moves.
const REMOTE_WAIT: Duration = Duration::from_secs(15);
const SLOW_FAILURE: Duration = Duration::from_secs(10);
const FAILURE_STANDS: Duration = Duration::from_secs(2);

pub const TILE_MEDIA_TYPES: &[&str] = &["image/png", "image/webp", "image/jpeg"];

#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum TileFormat {
    Png,
    Webp,
    Jpeg,
    Jpg,
}

impl TileFormat {
    pub fn encoding(self, quality: Option<u8>) -> Format {
        match self {
            Self::Png => Format::Png,
            Self::Webp => quality.map_or(Format::WEBP, |quality| Format::Webp { quality }),
            Self::Jpeg | Self::Jpg => quality.map_or(Format::JPEG, |quality| Format::Jpeg { quality }),
        }
    }
}

// Names one tile.
#[derive(Deserialize, JsonSchema)]
pub struct TileRequest {
    /// The zoom of the Web Mercator XYZ grid.
    z: Int<0, 30>,
    /// The column, from the west: below 2 to the power of `z`.
    x: Int<0, 1_073_741_823>,
    /// The row, from the north: below 2 to the power of `z`.
    y: Int<0, 1_073_741_823>,
    /// `png` unless given.
    format: Option<TileFormat>,
    /// A profile's id or name, or a built-in name.
    pub profile: Option<Short>,
}

impl TileRequest {
    pub fn tile(&self) -> Result<TileId> {
        let side = 1i64 << self.z.0;
        match [("x", self.x.0), ("y", self.y.0)].into_iter().find(|(_, index)| *index >= side) {
            Some((axis, _)) => Err(Problem::invalid(axis, format!("Must be below {side} at zoom {}", self.z.0))),
            None => Ok(TileId { z: self.z.0 as u8, x: self.x.0 as u32, y: self.y.0 as u32 }),
        }
    }

    pub fn format(&self) -> TileFormat {
        self.format.unwrap_or(TileFormat::Png)
    }
}

pub struct OpenImage {
    pub image: Image,
    remote: bool,
}

type TileKey = (u64, TileId, Format);

#[derive(Clone)]
struct ByBytes;

impl Weighter<String, Arc<OpenImage>> for ByBytes {
    fn weight(&self, _: &String, open: &Arc<OpenImage>) -> u64 {
        open.image.memory() as u64 + OPEN_IMAGE_OVERHEAD
    }
}

impl Weighter<LookKey, Arc<Look>> for ByBytes {
    fn weight(&self, _: &LookKey, look: &Arc<Look>) -> u64 {
        look.open.image.memory() as u64 + OPEN_IMAGE_OVERHEAD
    }
}

impl Weighter<TileKey, Bytes> for ByBytes {
    fn weight(&self, _: &TileKey, tile: &Bytes) -> u64 {
        tile.len() as u64 + TILE_OVERHEAD
    }
}

pub struct Imagery {
    blocks: Arc<BlockCache>,
    /// By the ids of their assets, which never change.
    images: Cache<String, Arc<OpenImage>, ByBytes>,
    looks: Cache<LookKey, Arc<Look>, ByBytes>,
    tiles: Cache<TileKey, Bytes, ByBytes>,
    rendering: Flights<TileKey, Bytes>,
    pub local: Lane,
    pub remote: Lane,
}

/// One shard, since an entry larger than a shard is never kept.
fn unsharded<K: Eq + std::hash::Hash, V: Clone>(bytes: u64) -> Cache<K, V, ByBytes>
where
    ByBytes: Weighter<K, V>,
{
    let mut options = quick_cache::OptionsBuilder::new();
    options.shards(1).weight_capacity(bytes).estimated_items_capacity((bytes / OPEN_IMAGE_OVERHEAD) as usize);
    let options = options.build().expect("both capacities are set");
    Cache::with_options(options, ByBytes, Default::default(), Default::default())
}

impl Imagery {
    pub fn new(settings: &Settings) -> Self {
        let tile_bytes = settings.tile_cache_bytes;
        Self {
            blocks: BlockCache::new(settings.block_cache_bytes),
            images: unsharded(OPEN_IMAGE_BYTES),
            looks: unsharded(OPEN_IMAGE_BYTES),
            tiles: Cache::with_weighter((tile_bytes >> 16) as usize, tile_bytes, ByBytes),
            rendering: Flights::default(),
            // One more than the cores, so that none idles while the next job is handed over.
            local: Lane::new("tiles", cores() + 1, QUEUE),
            remote: Lane::new("remote_tiles", REMOTE_THREADS.max(cores()), QUEUE).waiting_at_most(REMOTE_WAIT),
        }
    }

    pub fn cache_stats(&self) -> [(&'static str, CacheStats); 3] {
        let images = CacheStats { hits: self.images.hits(), misses: self.images.misses(), bytes: self.images.weight() };
        let tiles = CacheStats { hits: self.tiles.hits(), misses: self.tiles.misses(), bytes: self.tiles.weight() };
        [("blocks", self.blocks.stats()), ("images", images), ("tiles", tiles)]
    }

    fn lane(&self, remote: bool) -> &Lane {
        if remote { &self.remote } else { &self.local }
    }
}

pub fn no_tiles(cause: String) -> Problem {
    Problem::bad_request("no_tiles", cause)
}

/// `config_path` is where a style's fields stand in the input, with a dot at its end.
pub fn problem(error: RasterError, config_path: &str) -> Problem {
    match error {
        RasterError::File(cause) => no_tiles(cause),
        RasterError::Style { field: "type", message } => Problem::invalid("type", message),
        RasterError::Style { field, message } => Problem::invalid(&format!("{config_path}{field}"), message),
        RasterError::Io(error) => {
            let ours = error.get_ref().and_then(|cause| cause.downcast_ref::<postern_store::Error>()).cloned();
            ours.unwrap_or_else(|| io::Error::new(error.kind(), error.to_string()).into()).into()
        }
    }
}

struct BucketSource {
    blobs: Blobs,
    blob: Blob,
    runtime: tokio::runtime::Handle,
    /// Tiles that waited for a block try it again one after the other, and must not each sit through a timeout.
    slow_failure: Mutex<Option<(Instant, postern_store::Error)>>,
}

impl ByteSource for BucketSource {
    fn size(&self) -> u64 {
        self.blob.size
    }

    fn read_ranges(&self, ranges: &[Range<u64>]) -> io::Result<Vec<Bytes>> {
        if let Some((_, error)) = self.slow_failure.lock().clone().filter(|(at, _)| at.elapsed() < FAILURE_STANDS) {
            return Err(io::Error::other(error));
        }
        let started = Instant::now();
        self.runtime.block_on(self.blobs.read_ranges(&self.blob, ranges)).map_err(|error| {
            if started.elapsed() > SLOW_FAILURE {
                *self.slow_failure.lock() = Some((Instant::now(), error.clone()));
            }
            io::Error::other(error)
        })
    }
}

/// To be called, and read from, on a blocking thread.
pub fn source(blobs: &Blobs, blob: Blob) -> Result<Arc<dyn ByteSource>> {
    Ok(match blobs.local_path(&blob) {
        Some(path) => Arc::new(FileSource::open(&path).map_err(postern_store::Error::from)?),
        None => Arc::new(BucketSource {
            blobs: blobs.clone(),
            blob,
            runtime: tokio::runtime::Handle::current(),
            slow_failure: Mutex::default(),
        }),
    })
}

/// The item's GeoTIFFs as one image, or only those that `asset_key` names by key, name or id.
pub async fn open(app: &Postern, item_id: &str, asset_key: Option<&str>) -> Result<Arc<OpenImage>> {
    let mut assets = app.store.assets(item_id).await?;
    if let Some(key) = asset_key {
        assets.retain(|asset| asset.asset_key.as_deref() == Some(key) || asset.name == key || asset.id == key);
        if assets.is_empty() {
            return Err(Problem::invalid("asset_key", "The item has no asset with this key, name or id"));
        }
    }
    if let Some((asset, cause)) = assets.iter().find_map(|asset| Some((asset, asset.raster_error.as_ref()?))) {
        return Err(no_tiles(format!("There is no map of {}. {cause}", asset.name)));
    }
    assets.retain(|asset| asset.raster.is_some());
    if assets.is_empty() {
        return Err(no_tiles("There is no map of this item: it has no GeoTIFF.".into()));
    }
    let key: String = assets.iter().map(|asset| asset.id.as_str()).collect();
    let remote = assets.iter().any(|asset| app.blobs.local_path(&asset.original()).is_none());
    let (blobs, blocks) = (app.blobs.clone(), Arc::clone(&app.imagery.blocks));
    let open = app.imagery.lane(remote).run(move || {
        let layers = assets.iter().map(|asset| layer(&blobs, asset)).collect::<Result<_>>()?;
        Ok(Arc::new(OpenImage { image: Image::open(layers, blocks).map_err(|error| problem(error, ""))?, remote }))
    });
    app.imagery.images.get_or_insert_async(&key, open).await
}

fn layer(blobs: &Blobs, asset: &Asset) -> Result<Layer> {
    Ok(Layer {
        name: asset.name.clone(),
        info: serde_json::from_value(asset.raster.clone().unwrap_or_default().0).map_err(Problem::internal)?,
        original: source(blobs, asset.original())?,
        pyramid: asset.pyramid_blob().map(|blob| source(blobs, blob)).transpose()?,
    })
}

/// Off the I/O threads, since finding a stretch may read pixels.
pub async fn compile(
    app: &Postern,
    open: &Arc<OpenImage>,
    kind: ProfileKind,
    config: StyleConfig,
    config_path: &'static str,
) -> Result<Style> {
    let (lane, open) = (app.imagery.lane(open.remote), Arc::clone(open));
    lane.run(move || open.image.style(kind, &config).map_err(|error| problem(error, config_path))).await
}

pub async fn look(app: &Postern, key: LookKey) -> Result<Arc<Look>> {
    match app.imagery.looks.get(&key) {
        Some(look) => Ok(look),
        // Boxed, so that the state of this rare path does not weigh on every tile.
        None => Box::pin(app.imagery.looks.get_or_insert_async(&key, Look::resolve(app, &key))).await,
    }
}

/// Renders a tile and meters it.
pub async fn tile(call: &mut Call, key: LookKey, tile: TileId, format: Format) -> Result<Raw> {
    let app = call.host();
    let look = look(&app, key).await?;
    let key = (look.serial, tile, format);
    let bytes = match app.imagery.tiles.get(&key) {
        Some(cached) => cached,
        None => app.imagery.rendering.join(key, Box::pin(render(Arc::clone(&app), look, key))).await?,
    };
    if !call.transfer().head {
        call.meter("tiles", 1);
    }
    Ok(Raw::new(format.media_type(), bytes))
}

async fn render(app: Arc<Postern>, look: Arc<Look>, key: TileKey) -> Result<Bytes> {
    let (_, tile, format) = key;
    let caching = app.settings.tile_cache_bytes > 0;
    let lane = app.imagery.lane(look.open.remote);
    let encode = move || {
        let encoded = look.open.image.render(&look.style, tile, format).map_err(|error| problem(error, ""))?;
        // The cache counts lengths, and shrinking in place may keep twice as much.
        Ok(if caching { Bytes::copy_from_slice(&encoded) } else { Bytes::from(encoded) })
    };
    let bytes = lane.run(encode).await?;
    if caching {
        app.imagery.tiles.insert(key, bytes.clone());
    }
    Ok(bytes)
}
