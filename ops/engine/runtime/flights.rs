//! Concurrent requests for one result share one piece of work.

use std::hash::Hash;
use std::sync::Arc;

use dashmap::DashMap;
use futures_util::FutureExt;
use futures_util::future::{BoxFuture, Shared};
use postern_kernel::{Problem, Result};

pub type Flight<V> = Shared<BoxFuture<'static, Result<V>>>;

/// The work runs to its end, whoever is still waiting.
pub fn launch<V: Clone + Send + 'static>(work: impl Future<Output = Result<V>> + Send + 'static) -> Flight<V> {
    tokio::spawn(work).map(|ended| ended.map_err(Problem::internal)?).boxed().shared()
}

pub struct Flights<K, V>(Arc<DashMap<K, Flight<V>>>);

impl<K: Eq + Hash, V> Default for Flights<K, V> {
    fn default() -> Self {
        Self(Arc::default())
    }
}

struct Landing<K: Eq + Hash, V>(Arc<DashMap<K, Flight<V>>>, K);

impl<K: Eq + Hash, V> Drop for Landing<K, V> {
    fn drop(&mut self) {
        self.0.remove(&self.1);
    }
}

impl<K: Clone + Eq + Hash + Send + Sync + 'static, V: Clone + Send + Sync + 'static> Flights<K, V> {
    /// Joins the work under way for `key`, or starts `work`.
    pub fn join(&self, key: K, work: impl Future<Output = Result<V>> + Send + 'static) -> Flight<V> {
        let (flights, own_key) = (Arc::clone(&self.0), key.clone());
        let start = || {
            launch(async move {
                let _landing = Landing(flights, own_key);
                work.await
            })
        };
        self.0.entry(key).or_insert_with(start).clone()
    }
}
