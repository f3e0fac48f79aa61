use std::sync::Arc;

use dashmap::DashMap;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

/// Lets only a few pieces of each owner's work at a time into a shared queue, so that owners take turns there.
pub struct Turns {
    lines: DashMap<String, Arc<Semaphore>>,
    at_once: usize,
}

impl Turns {
    pub fn new(at_once: usize) -> Self {
        Self { lines: DashMap::new(), at_once }
    }

    pub async fn take<T>(&self, owner: &str, work: impl Future<Output = T>) -> T {
        let _turn = self.wait(owner).await;
        work.await
    }

    /// The turn lasts until what this returns is dropped.
    pub async fn wait(&self, owner: &str) -> OwnedSemaphorePermit {
        self.lines.retain(|_, line| Arc::strong_count(line) > 1);
        let line = Arc::clone(&self.lines.entry(owner.into()).or_insert_with(|| Semaphore::new(self.at_once).into()));
        line.acquire_owned().await.expect("the semaphore is never closed")
    }
}

#[cfg(test)]
mod tests {
    use futures_util::future::join_all;

    use super::*;
    use crate::work::WorkQueue;

    #[tokio::test]
    async fn an_owner_with_much_work_does_not_keep_another_waiting() {
        let (turns, queue, done) =
            (Turns::new(1), WorkQueue::new("shared", 1, 16), Arc::new(parking_lot::Mutex::new(String::new())));
        let run = async |owner: &'static str| {
            // Noted in the queue, since answers that are ready together are seen in any order.
            let done = Arc::clone(&done);
            let work = move || {
                done.lock().push_str(owner);
                Ok(())
            };
            turns.take(owner, async { queue.run(work).await.unwrap() }).await
        };
        // So that all are waiting before the first is done.
        let (release, held) = std::sync::mpsc::channel::<()>();
        let _ = tokio::join!(biased; queue.run(move || Ok(held.recv())), join_all(["a", "a", "a", "b"].map(run)), async { drop(release) });
        assert_eq!(*done.lock(), "abaa");
    }
}
