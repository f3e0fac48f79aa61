//! The reads that decide what a link gives. They are shared among concurrent requests, and never stale.
//!
//! On SQLite a request first reads the database's version, which needs no other thread. If nothing has been written
//! since a record was read, reading it again would give the same.

use std::collections::HashMap;
use std::sync::Arc;

use postern_kernel::Result;
use postern_store::{
    Asset, IDS_IN_A_QUERY, ItemSelection, LINKS_IN_A_QUERY, ListedItem, ResolvedLink, Revisions, Store, Timestamp,
};

use crate::clock::Clock;
use crate::secrets::SecretHash;
use crate::work::{BatchedReads, FreshReads, Versioned};

/// Of a link or a folder, beside its lists.
const RECORD_BYTES: usize = 2 << 10;

/// The live items of a collection at one moment, or a selection of them.
pub struct Contents {
    pub collection_id: String,
    revisions: String,
    /// When the first of them expires.
    changes_at: Option<Timestamp>,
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

/// A collection's id, and which of its items are meant.
type ContentsKey = (String, ItemSelection);

pub struct Lookups {
    store: Store,
    clock: Clock,
    links: BatchedReads<SecretHash, Arc<ResolvedLink>>,
    known_links: Versioned<SecretHash, Option<Arc<ResolvedLink>>>,
    contents: FreshReads<ContentsKey, Arc<Contents>>,
    known_contents: Versioned<ContentsKey, Arc<Contents>>,
}

impl Lookups {
    pub fn new(store: Store, clock: Clock) -> Self {
        let for_links = store.clone();
        let links = BatchedReads::new(LINKS_IN_A_QUERY, move |hashes: Vec<SecretHash>| {
            let store = for_links.clone();
            async move {
                let found = store.resolve_links(&Vec::from_iter(hashes.iter().map(|hash| &**hash))).await?;
                let keyed = |link: ResolvedLink| Some((SecretHash(link.key_hash[..].try_into().ok()?), Arc::new(link)));
                Ok(found.into_iter().filter_map(keyed).collect())
            }
        });
        let (for_contents, time) = (store.clone(), clock.clone());
        let contents = FreshReads::new(move |(id, selection): ContentsKey| {
            let (store, now) = (for_contents.clone(), time.now());
            async move {
                let Revisions { list, changes_at } = store.live_revisions(&id, selection, now).await?;
                let revisions = list.unwrap_or_default();
                let digest = blake3::hash(revisions.as_bytes());
                Ok(Arc::new(Contents { collection_id: id, digest, revisions, changes_at }))
            }
        });
        Self { store, clock, links, contents, known_links: Versioned::default(), known_contents: Versioned::default() }
    }

    /// By the hash of a token or slug.
    pub async fn link(&self, hash: SecretHash) -> Result<Option<Arc<ResolvedLink>>> {
        let Some(version) = self.store.data_version() else { return self.links.read(hash).await };
        if let Some(known) = self.known_links.get(version, &hash) {
            return Ok(known);
        }
        let found = self.links.read(hash).await?;
        let emails = found.iter().flat_map(|it| &it.link.allowed_emails).flat_map(|emails| emails.iter());
        let bytes = RECORD_BYTES + emails.map(|email| size_of::<String>() + email.len()).sum::<usize>();
        self.known_links.keep(version, hash, found.clone(), bytes);
        Ok(found)
    }

    /// All of a collection's items.
    pub async fn contents(&self, collection_id: String) -> Result<Arc<Contents>> {
        self.selection((collection_id, ItemSelection::All)).await
    }

    /// The items that its layers are made of. A map needs no others, so they neither slow it nor empty its caches.
    pub async fn layer_items(&self, collection_id: String) -> Result<Arc<Contents>> {
        self.selection((collection_id, ItemSelection::WithLayers)).await
    }

    async fn selection(&self, key: ContentsKey) -> Result<Arc<Contents>> {
        let Some(version) = self.store.data_version() else { return self.contents.read(key).await };
        let known = self.known_contents.get(version, &key);
        if let Some(known) = known.filter(|known| known.changes_at.is_none_or(|end| self.clock.now() < end)) {
            return Ok(known);
        }
        let found = self.contents.read(key.clone()).await?;
        self.known_contents.keep(version, key, Arc::clone(&found), RECORD_BYTES + found.revisions.len());
        Ok(found)
    }

    pub fn clear(&self) {
        self.known_links.clear();
        self.known_contents.clear();
    }
}
