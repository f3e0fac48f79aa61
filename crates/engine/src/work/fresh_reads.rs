//! Reading one record for many requests at once, with no staleness.
//!
//! Requests that are waiting together share a read, but only one that starts after the last of them arrived. So a
//! revocation that has returned is seen by every later request, on every instance, and nothing needs invalidating.

use std::hash::Hash;
use std::sync::Arc;

use dashmap::DashMap;
use dashmap::mapref::entry::Entry;
use futures_util::future::BoxFuture;
use postern_kernel::{Problem, Result};
use tokio::sync::oneshot;

struct Reader<K, V> {
    read: Box<dyn Fn(K) -> BoxFuture<'static, Result<V>> + Send + Sync>,
    /// A key is present while a task is reading for it.
    waiting: DashMap<K, Vec<oneshot::Sender<Result<V>>>>,
}

pub struct FreshReads<K, V>(Arc<Reader<K, V>>);

impl<K: Clone + Eq + Hash + Send + Sync + 'static, V: Clone + Send + Sync + 'static> FreshReads<K, V> {
    pub fn new<F: Future<Output = Result<V>> + Send + 'static>(read: impl Fn(K) -> F + Send + Sync + 'static) -> Self {
        Self(Arc::new(Reader { read: Box::new(move |key| Box::pin(read(key))), waiting: DashMap::new() }))
    }

    pub async fn read(&self, key: K) -> Result<V> {
        let (waiter, answer) = oneshot::channel();
        match self.0.waiting.entry(key.clone()) {
            Entry::Occupied(mut queue) => queue.get_mut().push(waiter),
            Entry::Vacant(place) => {
                place.insert(vec![waiter]);
                tokio::spawn(Self::serve(Arc::clone(&self.0), key));
            }
        }
        answer.await.map_err(Problem::internal)?
    }

    async fn serve(reader: Arc<Reader<K, V>>, key: K) {
        loop {
            // Lets requests that are already in hand join this round.
            tokio::task::yield_now().await;
            let mut round = Vec::new();
            reader.waiting.remove_if_mut(&key, |_, queue| {
                round = std::mem::take(queue);
                round.is_empty()
            });
            if round.is_empty() {
                return;
            }
            let value = (reader.read)(key.clone()).await;
            for waiter in round {
                let _ = waiter.send(value.clone());
            }
        }
    }
}
