//! Reading many records in one query, with no staleness.
//!
//! A request joins a batch that has not begun to read, so a revocation that has returned is seen by every later
//! request, on every instance, and nothing needs invalidating.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::BoxFuture;
use parking_lot::Mutex;
use postern_kernel::{Problem, Result};
use tokio::sync::{Semaphore, oneshot};

/// A batch gathers while the one before it reads, but no longer than this, so that a slow read holds up no other.
const LONGEST_GATHERING: Duration = Duration::from_millis(10);

type Waiters<K, V> = HashMap<K, Vec<oneshot::Sender<Result<Option<V>>>>>;
type Read<K, V> = dyn Fn(Vec<K>) -> BoxFuture<'static, Result<HashMap<K, V>>> + Send + Sync;

struct Reader<K, V> {
    read: Box<Read<K, V>>,
    most_keys: usize,
    /// The batch that may still be joined. One that has begun is empty.
    latest: Mutex<Arc<Mutex<Waiters<K, V>>>>,
    turn: Semaphore,
}

pub struct BatchedReads<K, V>(Arc<Reader<K, V>>);

impl<K: Clone + Eq + Hash + Send + Sync + 'static, V: Clone + Send + Sync + 'static> BatchedReads<K, V> {
    /// `read` leaves out the keys that have no record.
    pub fn new<F>(most_keys: usize, read: impl Fn(Vec<K>) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<HashMap<K, V>>> + Send + 'static,
    {
        let read = Box::new(move |keys| Box::pin(read(keys)) as _);
        Self(Arc::new(Reader { read, most_keys, latest: Mutex::default(), turn: Semaphore::new(1) }))
    }

    pub async fn read(&self, key: K) -> Result<Option<V>> {
        self.join(key).await.map_err(Problem::internal)?
    }

    fn join(&self, key: K) -> oneshot::Receiver<Result<Option<V>>> {
        let (waiter, answer) = oneshot::channel();
        let mut latest = self.0.latest.lock();
        let mut batch = latest.lock();
        if batch.contains_key(&key) || (1..self.0.most_keys).contains(&batch.len()) {
            batch.entry(key).or_default().push(waiter);
        } else {
            drop(batch);
            *latest = Arc::new(Mutex::new(HashMap::from([(key, vec![waiter])])));
            tokio::spawn(Self::serve(Arc::clone(&self.0), Arc::clone(&latest)));
        }
        answer
    }

    async fn serve(reader: Arc<Reader<K, V>>, batch: Arc<Mutex<Waiters<K, V>>>) {
        let turn = tokio::time::timeout(LONGEST_GATHERING, reader.turn.acquire()).await;
        // Lets requests that are already in hand join.
        tokio::task::yield_now().await;
        let waiters = std::mem::take(&mut *batch.lock());
        let found = (reader.read)(waiters.keys().cloned().collect()).await;
        for (key, waiters) in waiters {
            let value = found.as_ref().map(|found| found.get(&key).cloned()).map_err(Problem::clone);
            waiters.into_iter().for_each(|waiter| drop(waiter.send(value.clone())));
        }
        drop(turn);
    }
}

#[cfg(test)]
mod tests {
    use futures_util::future::join_all;
    use tokio::sync::mpsc::unbounded_channel;

    use super::*;

    #[tokio::test]
    async fn requests_that_wait_together_share_reads_and_each_gets_its_own_record() {
        let sizes = Arc::new(Mutex::new(Vec::new()));
        let noted = Arc::clone(&sizes);
        let reads = BatchedReads::new(4, move |keys: Vec<u32>| {
            noted.lock().push(keys.len());
            async { Ok(keys.into_iter().filter(|key| *key != 3).map(|key| (key, key * 10)).collect()) }
        });
        let found = join_all([1, 2, 1, 3, 4, 4, 5].map(|key| reads.read(key))).await;
        let wanted = [Some(10), Some(20), Some(10), None, Some(40), Some(40), Some(50)];
        assert_eq!(Vec::from_iter(found.into_iter().map(Result::unwrap)), wanted);
        assert_eq!(*sizes.lock(), [4, 1]);
    }

    #[tokio::test]
    async fn a_read_that_has_begun_answers_no_later_request_and_does_not_hold_it_up() {
        let (began, mut beginnings) = unbounded_channel();
        let reads = BatchedReads::new(4, move |_: Vec<u32>| {
            let (answer, answered) = oneshot::channel();
            began.send(answer).unwrap();
            async { Ok(HashMap::from([(1, answered.await.unwrap())])) }
        });
        let earlier = reads.join(1);
        let first_read = beginnings.recv().await.unwrap();
        let later = reads.join(1);
        beginnings.recv().await.unwrap().send("revoked").unwrap();
        assert_eq!(later.await.unwrap().unwrap(), Some("revoked"));
        first_read.send("active").unwrap();
        assert_eq!(earlier.await.unwrap().unwrap(), Some("active"));
    }
}
