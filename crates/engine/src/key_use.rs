//! Records when each API key was last used, with at most one write a minute for a key.

use postern_store::{Principal, Store, Timestamp};
use quick_cache::sync::Cache;
use time::Duration;

const PRECISION: Duration = Duration::MINUTE;
/// How long a call waits for its stamp. After that the write goes on without it.
const WRITE_TIMEOUT: std::time::Duration = std::time::Duration::from_secs(1);
const KEYS_TRACKED: usize = 10_000;

pub struct KeyUse {
    store: Store,
    /// When this instance last tried for each key, so that a store which takes no writes is not asked on every call.
    attempts: Cache<String, Timestamp>,
}

impl KeyUse {
    pub fn new(store: Store) -> Self {
        Self { store, attempts: Cache::new(KEYS_TRACKED) }
    }

    /// Never fails: a stamp that cannot be written, as on a full disk, is tried again a minute later.
    pub async fn record(&self, key: &Principal, now: Timestamp) {
        let a_minute_ago = now - PRECISION;
        let is_recent = |time: Option<Timestamp>| time.is_some_and(|time| time > a_minute_ago);
        if is_recent(key.last_used_at) || is_recent(self.attempts.get(&key.id)) {
            return;
        }
        self.attempts.insert(key.id.clone(), now);
        let store = self.store.clone();
        let key_id = key.id.clone();
        // In its own task, so that a caller who hangs up does not cut a transaction short.
        let write = tokio::spawn(async move {
            let mut tx = store.begin().await?;
            tx.stamp_key_use(&key_id, now, a_minute_ago).await?;
            tx.commit().await
        });
        let _ = tokio::time::timeout(WRITE_TIMEOUT, write).await;
    }
}
