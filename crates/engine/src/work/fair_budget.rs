//! A number of bytes that no one owner can use up.

use std::sync::Arc;
use std::time::Duration;

use dashmap::DashMap;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

/// A value that was in use may since have gone into a cache, where it would keep its bytes for good.
const EVICTION_INTERVAL: Duration = Duration::from_millis(50);

pub struct FairBudget {
    all: Arc<Semaphore>,
    by_owner: DashMap<String, Arc<Semaphore>>,
    /// Two fifths, so that even two owners leave some for a third.
    most_for_one: usize,
}

/// A value's part of a budget. The value keeps it.
#[derive(Default)]
pub struct MemoryShare {
    _permits: Option<[OwnedSemaphorePermit; 2]>,
}

impl FairBudget {
    pub fn new(bytes: usize) -> Self {
        let most_for_one = (bytes / 5 * 2).min(u32::MAX as usize);
        Self { all: Semaphore::new(bytes).into(), by_owner: DashMap::new(), most_for_one }
    }

    /// Waits until there is room. Meanwhile it calls `evict`, with the owner whose values are in the way or with none
    /// if anyone's are. A value that is larger than an owner's part takes all of that.
    pub async fn take(&self, owner: &str, bytes: usize, evict: impl Fn(Option<&str>)) -> MemoryShare {
        self.by_owner.retain(|_, part| Arc::strong_count(part) > 1);
        let new_part = || Semaphore::new(self.most_for_one).into();
        let part = Arc::clone(&self.by_owner.entry(owner.into()).or_insert_with(new_part));
        let bytes = bytes.min(self.most_for_one) as u32;
        let of_owner = acquire(part, bytes, || evict(Some(owner))).await;
        let of_all = acquire(Arc::clone(&self.all), bytes, || evict(None)).await;
        MemoryShare { _permits: Some([of_owner, of_all]) }
    }
}

async fn acquire(semaphore: Arc<Semaphore>, bytes: u32, evict: impl Fn()) -> OwnedSemaphorePermit {
    if let Ok(permit) = Arc::clone(&semaphore).try_acquire_many_owned(bytes) {
        return permit;
    }
    let mut acquired = std::pin::pin!(semaphore.acquire_many_owned(bytes));
    loop {
        evict();
        if let Ok(permit) = tokio::time::timeout(EVICTION_INTERVAL, &mut acquired).await {
            return permit.expect("the semaphore is never closed");
        }
    }
}
