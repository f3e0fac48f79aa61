//! Decoded blocks, shared by all images.

use std::{
    sync::atomic::{AtomicU64, Ordering},
    time::Duration,
};

use bytes::Bytes;
use quick_cache::{
    DefaultHashBuilder, OptionsBuilder, Weighter,
    sync::{Cache, DefaultLifecycle, GuardResult},
};

use crate::{
    error::Result,
    source::read_fully,
    tiff::{Grid, decode_block},
};

const TYPICAL_BLOCK_BYTES: u64 = 128 << 10;
const ENTRY_OVERHEAD_BYTES: u64 = 128;

/// A grid's id, and a block's index in it.
type Key = (u64, usize);

#[derive(Clone)]
struct ByLength;

impl Weighter<Key, Bytes> for ByLength {
    fn weight(&self, _: &Key, block: &Bytes) -> u64 {
        block.len() as u64 + ENTRY_OVERHEAD_BYTES
    }
}

/// A cache of decoded blocks, bounded in bytes. Threads that want the same block share one read and one decode.
pub(crate) struct BlockCache {
    blocks: Cache<Key, Bytes, ByLength>,
    hits: AtomicU64,
    misses: AtomicU64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct CacheStats {
    pub hits: u64,
    pub misses: u64,
    pub bytes: u64,
}

impl BlockCache {
    pub fn new(bytes: u64) -> Self {
        // Blocks are large and few: shards would fill unevenly, and one lock is rarely contended.
        let options = OptionsBuilder::new()
            .shards(1)
            .weight_capacity(bytes)
            .estimated_items_capacity((bytes / TYPICAL_BLOCK_BYTES).clamp(1, 1 << 20) as usize)
            .build()
            .expect("both capacities are set");
        let blocks = Cache::with_options(options, ByLength, DefaultHashBuilder::default(), DefaultLifecycle::default());
        Self { blocks, hits: AtomicU64::new(0), misses: AtomicU64::new(0) }
    }

    pub fn clear(&self) {
        self.blocks.clear();
    }

    pub fn set_capacity(&self, bytes: u64) {
        self.blocks.set_capacity(bytes);
    }

    pub fn stats(&self) -> CacheStats {
        CacheStats {
            hits: self.hits.load(Ordering::Relaxed),
            misses: self.misses.load(Ordering::Relaxed),
            bytes: self.blocks.weight(),
        }
    }

    /// A block that is made from others. `make` may fetch those, since whoever loads one never waits for this kind.
    pub fn get_or_make(&self, key: Key, make: impl FnOnce() -> Result<Bytes>) -> Result<Bytes> {
        self.blocks.get_or_insert_with(&key, make)
    }

    /// The `wanted` blocks, which are all of one file. Those that nobody has or is loading are read in one round.
    pub(crate) fn fetch(&self, wanted: &[(&Grid, usize)]) -> Result<Vec<Bytes>> {
        let mut blocks = vec![Bytes::new(); wanted.len()];
        let mut pending: Vec<usize> = (0..wanted.len()).collect();
        // Waiting while holding a claim could deadlock, so only a later round waits, and only for its first block.
        let mut patience = Some(Duration::ZERO);
        while !pending.is_empty() {
            let mut claims = Vec::new();
            for slot in std::mem::take(&mut pending) {
                let (grid, index) = wanted[slot];
                match self.blocks.get_value_or_guard(&(grid.id, index), patience.replace(Duration::ZERO)) {
                    GuardResult::Value(block) => {
                        self.hits.fetch_add(1, Ordering::Relaxed);
                        blocks[slot] = block;
                    }
                    GuardResult::Guard(claim) => claims.push((slot, claim)),
                    GuardResult::Timeout => pending.push(slot),
                }
            }
            patience = None;

            self.misses.fetch_add(claims.len() as u64, Ordering::Relaxed);
            let range = |slot: usize| wanted[slot].0.stored_range(wanted[slot].1);
            let ranges: Vec<_> =
                claims.iter().map(|(slot, _)| range(*slot)).filter(|range| !range.is_empty()).collect();
            let mut parts = read_fully(&*wanted[0].0.source, &ranges)?.into_iter();
            for (slot, claim) in claims {
                let stored = if range(slot).is_empty() { None } else { parts.next() };
                blocks[slot] = decode_block(wanted[slot].0, wanted[slot].1, &stored.unwrap_or_default())?.into();
                // This fails only if the entry was removed meanwhile, and the block is good either way.
                let _ = claim.insert(blocks[slot].clone());
            }
        }
        Ok(blocks)
    }
}
