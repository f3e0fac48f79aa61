//! Concurrent requests for one result share one piece of work.

use std::hash::Hash;
use std::sync::Arc;

use dashmap::DashMap;
use futures_util::FutureExt;
use futures_util::future::{BoxFuture, Shared};
use postern_kernel::{Problem, Result};

pub type SharedTask<V> = Shared<BoxFuture<'static, Result<V>>>;

/// The work runs to its end, whoever is still waiting.
pub fn spawn_shared<V: Clone + Send + 'static>(
    work: impl Future<Output = Result<V>> + Send + 'static,
) -> SharedTask<V> {
    tokio::spawn(work).map(|ended| ended.map_err(Problem::internal)?).boxed().shared()
}

pub struct SingleFlight<K, V>(Arc<DashMap<K, SharedTask<V>>>);

impl<K: Eq + Hash, V> Default for SingleFlight<K, V> {
    fn default() -> Self {
        Self(Arc::default())
    }
}

struct RemoveOnDrop<K: Eq + Hash, V>(Arc<DashMap<K, SharedTask<V>>>, K);

impl<K: Eq + Hash, V> Drop for RemoveOnDrop<K, V> {
    fn drop(&mut self) {
        self.0.remove(&self.1);
    }
}

impl<K: Clone + Eq + Hash + Send + Sync + 'static, V: Clone + Send + Sync + 'static> SingleFlight<K, V> {
    /// Joins the work under way for `key`, or starts `work`.
    pub fn join(&self, key: K, work: impl Future<Output = Result<V>> + Send + 'static) -> SharedTask<V> {
        let (under_way, own_key) = (Arc::clone(&self.0), key.clone());
        let start = || {
            spawn_shared(async move {
                let _until_done = RemoveOnDrop(under_way, own_key);
                work.await
            })
        };
        self.0.entry(key).or_insert_with(start).clone()
    }
}
