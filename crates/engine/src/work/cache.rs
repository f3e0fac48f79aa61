use std::hash::Hash;

use quick_cache::sync::Cache;
use quick_cache::{OptionsBuilder, Weighter};

const USUAL_ENTRY_BYTES: u64 = 32 << 10;

/// One shard, since an entry larger than a shard is never kept.
pub fn unsharded_cache<K: Eq + Hash, V: Clone, W: Weighter<K, V> + Clone>(bytes: u64, weighter: W) -> Cache<K, V, W> {
    let mut options = OptionsBuilder::new();
    options.shards(1).weight_capacity(bytes).estimated_items_capacity((bytes / USUAL_ENTRY_BYTES) as usize);
    let options = options.build().expect("both capacities are set");
    Cache::with_options(options, weighter, Default::default(), Default::default())
}
