//! The write that proves that file storage works.

use std::time::Duration;

use bytes::Bytes;
use object_store::path::Path;
use object_store::{ObjectStore, ObjectStoreExt};
use tokio::sync::Mutex;
use tokio::time::Instant;

use crate::Result;

pub(crate) struct Probe {
    key: Path,
    pause: Duration,
    not_before: Mutex<Instant>,
}

impl Probe {
    pub fn of_folder() -> Self {
        Self { key: "probe".into(), pause: Duration::ZERO, not_before: Instant::now().into() }
    }

    /// R2 and Google Cloud Storage take one write a second to a key, so each instance has its own, and paces itself.
    pub fn of_bucket() -> Self {
        let key = format!("probes/{}", crate::new_id()).into();
        Self { key, pause: Duration::from_secs(1), not_before: Instant::now().into() }
    }

    pub async fn write(&self, store: &dyn ObjectStore) -> Result<()> {
        let mut not_before = self.not_before.lock().await;
        tokio::time::sleep_until(*not_before).await;
        // Also before the write, which may land though its caller has given up.
        *not_before = Instant::now() + self.pause;
        store.put(&self.key, Bytes::from_static(b"ok").into()).await?;
        *not_before = Instant::now() + self.pause;
        Ok(())
    }
}
