//! The files that layers are found in.

use std::sync::Arc;

use postern_kernel::Result;
use postern_store::{Asset, Collection, Item, Store};

use crate::limits::Limits;
use crate::lookups::{Contents, Lookups};

/// Names an item or a collection, as it is at one moment.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct ScopeKey {
    id: String,
    revision: i64,
    digest: Option<blake3::Hash>,
}

/// An item or a collection, as it is at one moment.
pub struct Scope {
    pub(super) key: ScopeKey,
    /// The items of a collection that have layers. They are too many to be part of a cache's key.
    contents: Option<Arc<Contents>>,
    /// Those of the link that it was reached through.
    pub limits: Limits,
}

impl Scope {
    pub fn of(item: &Item) -> Self {
        Self::of_item(&item.id, item.revision)
    }

    pub fn of_item(id: &str, revision: i64) -> Self {
        Self { key: ScopeKey { id: id.into(), revision, digest: None }, contents: None, limits: Limits::default() }
    }

    pub async fn of_collection(lookups: &Lookups, id: &str) -> Result<Self> {
        let contents = lookups.layer_items(id.into()).await?;
        let key = ScopeKey { id: contents.collection_id.clone(), revision: 0, digest: Some(contents.digest) };
        Ok(Self { key, contents: Some(contents), limits: Limits::default() })
    }

    pub fn within(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    pub fn is_collection(&self) -> bool {
        self.contents.is_some()
    }

    pub fn id(&self) -> &str {
        &self.key.id
    }

    /// Changes with its layers, with an item's other files, and with its limits.
    pub fn version(&self) -> String {
        let ScopeKey { id, revision, digest } = &self.key;
        format!("{id} {revision} {} {}", digest.map(|digest| digest.to_hex()).unwrap_or_default(), self.limits.serial())
    }

    /// Goes through the assets of each item that has layers. With them comes the folder that the item would make for
    /// several files, which is empty or ends in a slash.
    pub async fn each_item(&self, store: &Store, take: impl FnMut(&str, Vec<Asset>)) -> Result<()> {
        each_item(store, self.id(), self.contents.as_deref(), take).await
    }

    /// All of its files, whether or not they are layers.
    pub async fn files(&self, lookups: &Lookups) -> Result<FileSet<'_>> {
        let contents = if self.is_collection() { Some(lookups.contents(self.id().into()).await?) } else { None };
        Ok(FileSet { scope: self, contents })
    }

    pub async fn name(&self, store: &Store) -> Result<String> {
        let name = match self.contents {
            None => store.listed_items(&[self.id()], false).await?.pop().map(|item| item.name),
            Some(_) => store.get::<Collection>(self.id()).await?.map(|collection| collection.name),
        };
        Ok(name.unwrap_or_default())
    }
}

/// The files of a [`Scope`], as they are at one moment.
pub struct FileSet<'a> {
    scope: &'a Scope,
    /// All items of a collection.
    contents: Option<Arc<Contents>>,
}

impl FileSet<'_> {
    /// Changes with any of them, and with the scope's limits.
    pub fn version(&self) -> String {
        let digest = self.contents.as_ref().map(|contents| contents.digest.to_hex()).unwrap_or_default();
        format!("{} {digest}", self.scope.version())
    }

    /// Goes through the assets, each with the folder that it lies in.
    pub async fn each_file(&self, store: &Store, mut take: impl FnMut(&str, Asset)) -> Result<()> {
        let each = |folder: &str, assets: Vec<Asset>| {
            let folder = if assets.len() > 1 { folder } else { "" };
            assets.into_iter().for_each(|asset| take(folder, asset));
        };
        each_item(store, self.scope.id(), self.contents.as_deref(), each).await
    }
}

/// Goes through `contents`, or with none through the one item `id`.
async fn each_item(
    store: &Store,
    id: &str,
    contents: Option<&Contents>,
    mut take: impl FnMut(&str, Vec<Asset>),
) -> Result<()> {
    let Some(contents) = contents else {
        take("", store.assets(id).await?);
        return Ok(());
    };
    contents.each_item(store, false, |item, assets| take(&format!("{}/", item.name), assets)).await
}
