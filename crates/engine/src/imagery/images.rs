//! Open images, and the threads that read them.

use std::sync::Arc;
use std::time::Duration;

use postern_kernel::{Problem, Result};
use postern_raster::{CacheStats, Image, ImageCache, Mosaic, ProfileKind, Style, StyleConfig};
use postern_store::{Asset, Blob, Job, JobKind, Timestamp};
use quick_cache::Weighter;
use quick_cache::sync::Cache;

use super::error::{no_tiles, problem};
use super::layers::{Gathered, Layers, Stacking};
use super::overviews::Overviews;
use super::scope::{Scope, ScopeKey};
use super::source::source;
use crate::limits::Outline;
use crate::storage::Storage;
use crate::work::{Turns, WorkQueue, cores, unsharded_cache};

pub const CACHE_BYTES: u64 = 24 << 20;
/// What an entry costs beside its contents.
const OVERHEAD: u64 = 8 << 10;
/// Well within the grace that a replaced overview gets.
const WITH_OVERVIEWS: time::Duration = time::Duration::HOUR;
const WITHOUT_OVERVIEWS: time::Duration = time::Duration::MINUTE;
const QUEUE: usize = 1024;
const MEASURING_QUEUE: usize = 64;
/// They mostly wait for a bucket: 40 ms, for a few of work. But each holds its tile's blocks, beside those in the cache.
const REMOTE_THREADS_A_CORE: usize = 8;
const REMOTE_THREADS: [usize; 2] = [16, 64];
/// While the bucket is silent, the queue hardly moves.
const LONGEST_WAIT: Duration = Duration::from_secs(15);

pub struct OpenImage {
    pub image: Image,
    remote: bool,
    /// Stored overviews come and go, so an image that wants them is opened anew after this.
    good_until: Option<Timestamp>,
}

impl OpenImage {
    pub fn weight(&self) -> u64 {
        weight_of(self.image.memory())
    }
}

/// One that the cache would not keep would be made again for every tile, so none counts for more than a third.
fn weight_of(bytes: usize) -> u64 {
    (bytes as u64 + OVERHEAD).min(CACHE_BYTES / 3)
}

#[derive(Clone)]
struct ByBytes;

impl Weighter<ScopeKey, Arc<Layers>> for ByBytes {
    fn weight(&self, _: &ScopeKey, layers: &Arc<Layers>) -> u64 {
        weight_of(layers.bytes)
    }
}

impl Weighter<blake3::Hash, Arc<OpenImage>> for ByBytes {
    fn weight(&self, _: &blake3::Hash, open: &Arc<OpenImage>) -> u64 {
        open.weight()
    }
}

pub struct Queues {
    pub local: WorkQueue,
    pub remote: WorkQueue,
    /// Apart from tiles, since one measurement may cost as much as hundreds of them.
    pub measuring: WorkQueue,
    pub measuring_turns: Turns,
    /// Fewer than the threads for tiles, so that one organization's areas always leave one for the others.
    area_turns: Turns,
}

impl Queues {
    fn get(&self, remote: bool) -> &WorkQueue {
        if remote { &self.remote } else { &self.local }
    }

    pub fn for_reading(&self, open: &OpenImage) -> &WorkQueue {
        self.get(open.remote)
    }

    /// Runs work that searches or surveys an area, which may take as long as hundreds of tiles.
    pub async fn run_for_area<T: Send + 'static>(
        &self,
        outline: &Outline,
        remote: bool,
        work: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let turn = self.area_turns.wait(&outline.organization_id).await;
        let work_in_turn = move || {
            // The work runs on if the caller hangs up, so the turn must last as long.
            let _turn = turn;
            work()
        };
        self.get(remote).run(work_in_turn).await
    }
}

pub struct Images {
    storage: Storage,
    cache: Arc<ImageCache>,
    layers: Cache<ScopeKey, Arc<Layers>, ByBytes>,
    /// By a digest of their files.
    open: Cache<blake3::Hash, Arc<OpenImage>, ByBytes>,
    pub overviews: Arc<Overviews>,
    pub queues: Queues,
}

impl Images {
    pub fn new(storage: Storage, block_cache_bytes: u64) -> Self {
        let queues = Queues {
            // One more than the cores, so that none idles while the next tile is handed over.
            local: WorkQueue::new("tiles", cores() + 1, QUEUE),
            remote: WorkQueue::new(
                "remote_tiles",
                (REMOTE_THREADS_A_CORE * cores()).clamp(REMOTE_THREADS[0], REMOTE_THREADS[1]).max(cores()),
                QUEUE,
            )
            .waiting_at_most(LONGEST_WAIT),
            measuring_turns: Turns::new(1),
            area_turns: Turns::new(cores()),
            measuring: WorkQueue::new("measurements", (cores() / 2).max(2), MEASURING_QUEUE)
                .waiting_at_most(LONGEST_WAIT),
        };
        Self {
            cache: ImageCache::new(block_cache_bytes),
            layers: unsharded_cache(CACHE_BYTES, ByBytes),
            open: unsharded_cache(CACHE_BYTES, ByBytes),
            overviews: Overviews::new(storage.clone()),
            storage,
            queues,
        }
    }

    pub fn clear(&self) {
        self.layers.clear();
        self.open.clear();
        self.cache.clear();
    }

    pub fn stats(&self) -> CacheStats {
        CacheStats { hits: self.open.hits(), misses: self.open.misses(), bytes: self.open.weight() }
    }

    pub fn set_block_capacity(&self, bytes: u64) {
        self.cache.set_block_capacity(bytes);
    }

    pub fn block_stats(&self) -> CacheStats {
        self.cache.stats()
    }

    pub async fn layers(&self, scope: &Scope) -> Result<Arc<Layers>> {
        let find = async {
            let layers = Layers::find(&self.storage.store, &self.storage.blobs, scope).await?;
            // Until they are copied, the map is only slower.
            if let Err(problem) = self.have_copied(&layers.remote_strips).await {
                tracing::warn!(%problem, cause = problem.cause(), "cannot have strips copied");
            }
            Ok(Arc::new(layers))
        };
        self.layers.get_or_insert_async(&scope.key, find).await
    }

    async fn have_copied(&self, asset_ids: &[String]) -> Result<()> {
        if asset_ids.is_empty() {
            return Ok(());
        }
        let (mut tx, now) = (self.storage.store.begin().await?, self.storage.clock.now());
        let job = |id: &String| Job::new(JobKind::CopyStrips, id, "", "", now);
        tx.insert_all_if_new(&Vec::from_iter(asset_ids.iter().map(job))).await?;
        Ok(tx.commit().await?)
    }

    /// An item's images as the bands of one, or only those that `asset_key` names by key, name or id. A file that
    /// cannot be drawn is left out, unless there is no other.
    pub async fn of_item(&self, item: &Scope, asset_key: Option<&str>) -> Result<Arc<OpenImage>> {
        self.stack(item, asset_key, Stacking::Mosaics).await
    }

    /// With no `layer`, the scope must be an item.
    pub async fn of_layer(&self, scope: &Scope, layer: Option<&str>) -> Result<Arc<OpenImage>> {
        let Some(id) = layer else { return self.of_item(scope, None).await };
        let layers = self.layers(scope).await?;
        self.open(scope.id(), &layers, layers.raster(id)?.parts.clone()).await
    }

    pub async fn stack(&self, item: &Scope, asset_key: Option<&str>, stacking: Stacking) -> Result<Arc<OpenImage>> {
        let layers = self.layers(item).await?;
        if asset_key.is_none() && !layers.all.is_empty() {
            return self.open(item.id(), &layers, layers.stacked(stacking)).await;
        }
        let mut assets = self.storage.store.assets(item.id()).await?;
        if let Some(key) = asset_key {
            assets.retain(|asset| asset.asset_key.as_deref() == Some(key) || asset.name == key || asset.id == key);
            if assets.is_empty() {
                return Err(Problem::invalid("asset_key", "The item has no asset with this key, name or id"));
            }
        }
        let mut gathered = Gathered::default();
        gathered.add(&self.storage.blobs, "", &assets);
        let layers = gathered.arrange(String::new()).await?;
        if layers.all.is_empty() {
            let cause =
                |asset: &Asset| Some(format!("There is no map of {}. {}", asset.name, asset.raster_error.as_ref()?));
            let usual = || "There is no map of this item: it has no GeoTIFF or other image with a position.".into();
            // An area hides the names of files that are no layers.
            let mut named = assets.iter().filter(|_| item.limits.area().is_none());
            return Err(no_tiles(named.find_map(cause).unwrap_or_else(usual)));
        }
        self.open(&format!("{} {}", item.id(), asset_key.unwrap_or_default()), &layers, layers.stacked(stacking)).await
    }

    /// `parts` are among `layers`, which are all that `scope` has.
    pub async fn open(&self, scope: &str, layers: &Layers, mut parts: Vec<Mosaic>) -> Result<Arc<OpenImage>> {
        let mut key = blake3::Hasher::new();
        for part in &parts {
            // An overview goes when its scope no longer needs it.
            key.update(if part.wants_overview() { scope.as_bytes() } else { b"/" });
            part.sheets.iter().for_each(|sheet| _ = key.update(sheet.id.as_bytes()).update(sheet.name.as_bytes()));
        }
        let key = key.finalize();
        self.open.remove_if(&key, |open| !self.is_good(open));
        let open = async {
            let mut good_until = None;
            for part in parts.iter_mut().filter(|part| part.wants_overview()) {
                part.overview = self.overview(scope, layers, part).await.map(|blob| source(&self.storage.blobs, blob));
                let life = if part.overview.is_some() { WITH_OVERVIEWS } else { WITHOUT_OVERVIEWS };
                good_until = good_until.into_iter().chain([self.storage.clock.now() + life]).min();
            }
            let (cache, remote) = (Arc::clone(&self.cache), layers.remote);
            let open = move || Image::open(&parts, cache).map_err(|error| problem(error, ""));
            Ok(Arc::new(OpenImage { image: self.queues.get(remote).run(open).await?, remote, good_until }))
        };
        self.open.get_or_insert_async(&key, open).await
    }

    /// `whole` as a link with this area has it, with the stretch and the classes of what is inside.
    pub async fn within(&self, whole: Arc<OpenImage>, outline: Option<&Arc<Outline>>) -> Result<Arc<OpenImage>> {
        let Some(outline) = outline else { return Ok(whole) };
        let key = blake3::keyed_hash(outline.digest.as_bytes(), &whole.image.id().to_le_bytes());
        let remote = whole.remote;
        let area = Arc::clone(&outline.area);
        let confine = move || {
            let image = whole.image.within(&area).map_err(|error| problem(error, ""))?;
            Ok(Arc::new(OpenImage { image, remote: whole.remote, good_until: whole.good_until }))
        };
        self.open.get_or_insert_async(&key, self.queues.run_for_area(outline, remote, confine)).await
    }

    pub fn is_good(&self, open: &OpenImage) -> bool {
        open.good_until.is_none_or(|end| self.storage.clock.now() < end)
    }

    /// Makes now what the first viewer would have to wait for.
    pub async fn make_overviews(&self, scope: &Scope) -> Result<()> {
        let layers = self.layers(scope).await?;
        for part in layers.all.iter().flat_map(|layer| &layer.parts).filter(|part| part.wants_overview()) {
            self.overview(scope.id(), &layers, part).await;
        }
        Ok(())
    }

    /// Without one the map is slow from afar, which is better than none, as on a full disk.
    async fn overview(&self, scope: &str, layers: &Layers, mosaic: &Mosaic) -> Option<Blob> {
        let made = self.overviews.get(scope, layers, mosaic).await;
        made.inspect_err(|problem| tracing::warn!(%problem, cause = problem.cause(), "a mosaic has no overview")).ok()
    }

    /// Off the I/O threads, since finding a stretch may read pixels.
    pub async fn compile(
        &self,
        open: &Arc<OpenImage>,
        kind: ProfileKind,
        config: StyleConfig,
        config_path: &'static str,
    ) -> Result<Style> {
        let (queue, open) = (self.queues.for_reading(open), Arc::clone(open));
        queue.run(move || open.image.style(kind, &config).map_err(|error| problem(error, config_path))).await
    }
}
