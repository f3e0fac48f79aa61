//! What was read from a database, for as long as nothing at all has been written to it.

use std::collections::HashMap;
use std::hash::Hash;

use parking_lot::Mutex;
use postern_store::DataVersion;

const MOST_BYTES: usize = 4 << 20;

pub struct Versioned<K, V>(Mutex<Option<Known<K, V>>>);

struct Known<K, V> {
    version: DataVersion,
    values: HashMap<K, V>,
    bytes: usize,
}

impl<K, V> Default for Versioned<K, V> {
    fn default() -> Self {
        Self(Mutex::new(None))
    }
}

impl<K: Eq + Hash, V: Clone> Versioned<K, V> {
    pub fn get(&self, version: DataVersion, key: &K) -> Option<V> {
        let mut known = self.0.lock();
        if let Some(known) = known.as_ref().filter(|known| known.version == version) {
            return known.values.get(key).cloned();
        }
        let outdated = known.replace(Known { version, values: HashMap::new(), bytes: 0 });
        // Freeing it takes a while.
        drop((known, outdated));
        None
    }

    /// `version` must have been taken before the read of `value` began.
    pub fn keep(&self, version: DataVersion, key: K, value: V, bytes: usize) {
        if let Some(known) = self.0.lock().as_mut().filter(|it| it.version == version && it.bytes + bytes <= MOST_BYTES)
        {
            known.bytes += if known.values.insert(key, value).is_none() { bytes } else { 0 };
        }
    }

    pub fn clear(&self) {
        *self.0.lock() = None;
    }
}
