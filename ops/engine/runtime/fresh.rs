//! Reading a link for many requests at once, with no staleness.
//!
//! Requests that are waiting together share a read, but only one that starts after the last of them arrived. So a
//! revocation that has returned is seen by every later request, on every instance, and nothing needs invalidating.

use std::sync::Arc;

use dashmap::DashMap;
use dashmap::mapref::entry::Entry;
use postern_kernel::{Problem, Result};
use postern_store::{Opening, Store};
use tokio::sync::oneshot;

use crate::engine::access::secrets::SecretHash;

type Waiter = oneshot::Sender<postern_store::Result<Option<Arc<Opening>>>>;

#[derive(Clone)]
pub struct FreshReads {
    store: Store,
    /// A key is present while a task is reading for it.
    waiting: Arc<DashMap<SecretHash, Vec<Waiter>>>,
}

impl FreshReads {
    pub fn new(store: Store) -> Self {
        Self { store, waiting: Arc::default() }
    }

    pub async fn read(&self, key: SecretHash) -> Result<Option<Arc<Opening>>> {
        let (waiter, answer) = oneshot::channel();
        match self.waiting.entry(key) {
            Entry::Occupied(mut queue) => queue.get_mut().push(waiter),
            Entry::Vacant(place) => {
                place.insert(vec![waiter]);
                tokio::spawn(self.clone().serve(key));
            }
        }
        Ok(answer.await.map_err(Problem::internal)??)
    }

    async fn serve(self, key: SecretHash) {
        loop {
            // Lets requests that are already in hand join this round.
            tokio::task::yield_now().await;
            let mut round = Vec::new();
            self.waiting.remove_if_mut(&key, |_, queue| {
                round = std::mem::take(queue);
                round.is_empty()
            });
            if round.is_empty() {
                return;
            }
            let opening = self.store.opening(&key).await.map(|opening| opening.map(Arc::new));
            for waiter in round {
                let _ = waiter.send(opening.clone());
            }
        }
    }
}
