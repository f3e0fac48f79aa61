use std::sync::Arc;

use dashmap::DashMap;
use tokio::sync::Mutex;

/// Lets one piece of each owner's work at a time into a shared queue, so that owners take turns there.
#[derive(Default)]
pub struct Turns(DashMap<String, Arc<Mutex<()>>>);

impl Turns {
    pub async fn take<T>(&self, owner: &str, work: impl Future<Output = T>) -> T {
        self.0.retain(|_, line| Arc::strong_count(line) > 1);
        let line = Arc::clone(&self.0.entry(owner.into()).or_default());
        let _turn = line.lock().await;
        work.await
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
            (Turns::default(), WorkQueue::new("shared", 1, 16), parking_lot::Mutex::new(String::new()));
        let run = async |owner| {
            let work = async {
                queue.run(|| Ok(())).await.unwrap();
                done.lock().push_str(owner);
            };
            turns.take(owner, work).await
        };
        // So that all are waiting before the first is done.
        let (release, held) = std::sync::mpsc::channel::<()>();
        let _ = tokio::join!(biased; queue.run(move || Ok(held.recv())), join_all(["a", "a", "a", "b"].map(run)), async { drop(release) });
        assert_eq!(*done.lock(), "abaa");
    }
}
