//! Keeps the server within its memory by shrinking the tile and block caches while other work needs the room.
//!
//! It goes by the process's resident size, so whatever takes memory counts: answers, uploads, connections, other caches.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use postern_convert::Allocator;

use super::images::Images;
use super::tiles::Tiles;
use crate::memory::MemoryShares;

const INTERVAL: Duration = Duration::from_millis(50);
/// With less, even one viewer's tiles would each decode their blocks anew.
const LEAST_BYTES: u64 = 24 << 20;
/// The caches are not resized for less than this.
const STEP_BYTES: u64 = 8 << 20;

pub struct CacheSizer {
    images: Arc<Images>,
    tiles: Arc<Tiles>,
    shares: MemoryShares,
    /// Of both caches together.
    capacity: Mutex<u64>,
}

impl CacheSizer {
    /// It works on a thread of its own, since it is needed most when the others are busy.
    pub fn start(images: Arc<Images>, tiles: Arc<Tiles>, shares: MemoryShares) -> Arc<Self> {
        let capacity = Mutex::new(shares.tile_cache + shares.block_cache);
        let sizer = Arc::new(Self { images, tiles, shares, capacity });
        let until_dropped = Arc::downgrade(&sizer);
        std::thread::spawn(move || {
            while until_dropped.upgrade().map(|sizer| sizer.make_room(0)).is_some() {
                std::thread::sleep(INTERVAL);
            }
        });
        sizer
    }

    /// Sizes the caches so that `bytes` more fit. This blocks.
    pub fn make_room(&self, bytes: u64) {
        let mut capacity = self.capacity.lock();
        let mut fitting = self.fitting_capacity(bytes);
        if fitting < self.cached_bytes().min(*capacity) {
            // Freed memory may be all that is in the way.
            Allocator::release_unused();
            fitting = self.fitting_capacity(bytes);
        }
        if fitting == *capacity {
            return;
        }
        *capacity = fitting;
        let evicts = fitting < self.cached_bytes();
        let MemoryShares { tile_cache, block_cache, .. } = self.shares;
        let for_tiles = (fitting as f64 * tile_cache as f64 / (tile_cache + block_cache) as f64) as u64;
        self.tiles.set_capacity(for_tiles);
        self.images.set_block_capacity(fitting - for_tiles);
        if evicts {
            Allocator::release_unused();
        }
    }

    fn cached_bytes(&self) -> u64 {
        self.tiles.stats().bytes + self.images.block_stats().bytes
    }

    fn fitting_capacity(&self, coming_bytes: u64) -> u64 {
        let others = Allocator::resident().unwrap_or(0).saturating_sub(self.cached_bytes()) + coming_bytes;
        let room = self.shares.server_target.saturating_sub(others) / STEP_BYTES * STEP_BYTES;
        room.max(LEAST_BYTES).min(self.shares.tile_cache + self.shares.block_cache)
    }
}
