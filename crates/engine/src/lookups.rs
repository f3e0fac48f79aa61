//! The reads that decide what a link gives. They are shared among concurrent requests, and never stale.

use std::sync::Arc;

use postern_store::{ResolvedLink, Store};

use crate::clock::Clock;
use crate::secrets::SecretHash;
use crate::work::FreshReads;

/// The live items of a collection at one moment.
pub struct Contents {
    revisions: String,
    /// Changes with any of them.
    pub digest: blake3::Hash,
}

impl Contents {
    pub fn item_ids(&self) -> Vec<&str> {
        self.revisions.split(',').filter_map(|entry| Some(entry.split_once(':')?.0)).collect()
    }
}

pub struct Lookups {
    /// By the hash of a token or slug.
    pub links: FreshReads<SecretHash, Option<Arc<ResolvedLink>>>,
    /// By the collection's id.
    pub contents: FreshReads<String, Arc<Contents>>,
}

impl Lookups {
    pub fn new(store: Store, clock: Clock) -> Self {
        let for_links = store.clone();
        let links = FreshReads::new(move |hash: SecretHash| {
            let store = for_links.clone();
            async move { Ok(store.resolve_link(&hash).await?.map(Arc::new)) }
        });
        let contents = FreshReads::new(move |id: String| {
            let (store, now) = (store.clone(), clock.now());
            async move {
                let revisions = store.live_revisions(&id, now).await?;
                Ok(Arc::new(Contents { digest: blake3::hash(revisions.as_bytes()), revisions }))
            }
        });
        Self { links, contents }
    }
}
