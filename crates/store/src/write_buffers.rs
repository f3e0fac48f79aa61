//! The memory of all writers of blobs together. One that finds no room waits a while.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::{Error, Result};

const LONGEST_WAIT: Duration = Duration::from_secs(10);

#[derive(Clone)]
pub(crate) struct WriteBuffers {
    all: Arc<Semaphore>,
    by_owner: Arc<Mutex<HashMap<String, Arc<Semaphore>>>>,
    /// Three quarters, so that one owner's slow uploads cannot stop everyone else's.
    most_for_one: u32,
}

/// One writer's part, until this is dropped.
pub(crate) struct WriteBuffer {
    _permits: [OwnedSemaphorePermit; 2],
}

impl WriteBuffers {
    pub fn new(bytes: u64) -> Self {
        let most_for_one = u32::try_from(bytes / 4 * 3).unwrap_or(u32::MAX);
        Self { all: Semaphore::new(bytes as usize).into(), by_owner: Arc::default(), most_for_one }
    }

    pub async fn take(&self, owner: &str, bytes: u64) -> Result<WriteBuffer> {
        let bytes = bytes.min(self.most_for_one.into()) as u32;
        let acquire = async {
            let of_owner = self.part_of(owner).acquire_many_owned(bytes).await.ok()?;
            let of_all = Arc::clone(&self.all).acquire_many_owned(bytes).await.ok()?;
            Some(WriteBuffer { _permits: [of_owner, of_all] })
        };
        tokio::time::timeout(LONGEST_WAIT, acquire).await.ok().flatten().ok_or(Error::TooManyWriters)
    }

    fn part_of(&self, owner: &str) -> Arc<Semaphore> {
        let mut parts = self.by_owner.lock();
        parts.retain(|_, part| Arc::strong_count(part) > 1);
        Arc::clone(parts.entry(owner.into()).or_insert_with(|| Semaphore::new(self.most_for_one as usize).into()))
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    #[tokio::test]
    async fn one_owner_leaves_room_for_another() {
        let buffers = WriteBuffers::new(120);
        let held = Vec::from_iter(std::iter::from_fn(|| buffers.take("a", 10).now_or_never()));
        assert_eq!(held.len(), 9);
        assert!(buffers.take("b", 30).now_or_never().is_some());
        assert!(buffers.take("b", 31).now_or_never().is_none());
    }
}
