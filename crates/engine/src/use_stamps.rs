//! Records the use of an API key or of a link's token, without making the call depend on that write.

use postern_kernel::Result;
use postern_store::{Principal, Store, Timestamp};
use quick_cache::sync::Cache;
use time::Duration;

/// The least time between two writes for one key or token.
const PRECISION: Duration = Duration::MINUTE;
/// How long a call waits for its stamp. After that the write goes on without it.
const WRITE_TIMEOUT: std::time::Duration = std::time::Duration::from_secs(1);
const CREDENTIALS_TRACKED: usize = 10_000;

pub struct UseStamps {
    store: Store,
    /// When this instance last tried for each credential's hash, so that a store which takes no writes is not asked on
    /// every call.
    attempts: Cache<Vec<u8>, Timestamp>,
}

impl UseStamps {
    pub fn new(store: Store) -> Self {
        Self { store, attempts: Cache::new(CREDENTIALS_TRACKED) }
    }

    pub async fn record_key_use(&self, key: &Principal, now: Timestamp) {
        let a_minute_ago = now - PRECISION;
        if key.last_used_at.is_some_and(|time| time > a_minute_ago) {
            return;
        }
        let store = self.store.clone();
        let key_id = key.id.clone();
        let write = async move {
            let mut tx = store.begin().await?;
            tx.stamp_key_use(&key_id, now, a_minute_ago).await?;
            Ok(tx.commit().await?)
        };
        self.attempt(&key.secret_hash, now, write).await;
    }

    /// Never fails: a stamp that cannot be written, as on a full disk, is tried again a minute later.
    pub async fn attempt(&self, hash: &[u8], now: Timestamp, write: impl Future<Output = Result<()>> + Send + 'static) {
        if self.attempts.get(hash).is_some_and(|time| time > now - PRECISION) {
            return;
        }
        self.attempts.insert(hash.into(), now);
        // In its own task, so that a caller who hangs up does not cut a transaction short.
        let _ = tokio::time::timeout(WRITE_TIMEOUT, tokio::spawn(write)).await;
    }
}
