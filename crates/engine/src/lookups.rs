//! The reads that decide what a link gives. They are shared among concurrent requests, and never stale.

use std::collections::HashMap;
use std::sync::Arc;

use postern_kernel::Result;
use postern_store::{Asset, IDS_IN_A_QUERY, ListedItem, ResolvedLink, Store};

use crate::clock::Clock;
use crate::secrets::SecretHash;
use crate::work::FreshReads;

/// The live items of a collection at one moment.
pub struct Contents {
    pub collection_id: String,
    revisions: String,
    /// Changes with any of them.
    pub digest: blake3::Hash,
}

impl Contents {
    /// Goes through the items with their assets, a few at a time. See [`Store::listed_items`] for `described`.
    pub async fn each_item(
        &self,
        store: &Store,
        described: bool,
        mut take: impl FnMut(ListedItem, Vec<Asset>),
    ) -> Result<()> {
        let ids: Vec<_> = self.revisions.split(',').filter_map(|entry| Some(entry.split_once(':')?.0)).collect();
        for ids in ids.chunks(IDS_IN_A_QUERY) {
            let mut assets: HashMap<String, Vec<Asset>> = HashMap::new();
            for asset in store.assets_of(ids).await? {
                assets.entry(asset.item_id.clone()).or_default().push(asset);
            }
            for item in store.listed_items(ids, described).await? {
                if item.collection_id.as_ref() == Some(&self.collection_id) {
                    let own = assets.remove(&item.id).unwrap_or_default();
                    take(item, own);
                }
            }
        }
        Ok(())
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
                Ok(Arc::new(Contents { collection_id: id, digest: blake3::hash(revisions.as_bytes()), revisions }))
            }
        });
        Self { links, contents }
    }
}
