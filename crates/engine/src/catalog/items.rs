//! Items and their files.

use std::sync::Arc;

use postern_kernel::{Entity, Problem, Raw, Result};
use postern_store::{Asset, Collection, Item, ItemKind, Json, Lifecycle, Project, Timestamp, Window, new_id};

use crate::access::{Authorized, Owned, Writes, lock};
use crate::download::{Conditions, Download};
use crate::fields::List;
use crate::state::{Call, transaction};

const LIGHT_PAGE: i64 = 2 << 20;
const HEAVIEST_PAGE: i64 = 32 << 20;

pub(crate) fn blank_item(project_id: &str, kind: ItemKind, name: String, now: Timestamp) -> Item {
    let id = new_id();
    Item {
        stac_id: id.clone(),
        id,
        project_id: project_id.into(),
        collection_id: None,
        kind,
        name,
        description: None,
        geometry: None,
        bbox: None,
        datetime: None,
        start_datetime: None,
        end_datetime: None,
        cloud_cover: None,
        gsd: None,
        properties: Default::default(),
        stac_extensions: Json::default(),
        lifecycle_state: Lifecycle::Active,
        order_id: None,
        upload_id: None,
        job_id: None,
        revision: 0,
        has_layers: false,
        expires_at: None,
        deleted_at: None,
        purged_at: None,
        created_by: None,
        created_at: now,
        updated_at: now,
    }
}

impl<T: Owned, R: Writes> Authorized<T, R> {
    /// Locks a collection of the project, so that it is not deleted while an item moves in. Collections are always
    /// locked before items.
    async fn destination(&self, call: &mut Call, collection_id: Option<&str>) -> Result<Option<String>> {
        let Some(id) = collection_id else { return Ok(None) };
        self.find::<Collection>(id).await?;
        Ok(Some(lock::<Collection>(call, id).await?.id))
    }
}

impl<R> Authorized<Project, R> {
    /// Newest first. With `uncollected`, only those that are in no collection.
    pub async fn items(&self, collection_id: Option<&str>, uncollected: bool, window: Window) -> Result<List<Item>> {
        if let Some(id) = collection_id {
            self.find::<Collection>(id).await?;
        }
        let store = &self.app.store;
        let read = async { Ok(store.items(&self.id, collection_id, uncollected, window).await?) };
        let (items, total) = match store.item_page_bytes(&self.id, collection_id, uncollected, window).await? {
            ..=LIGHT_PAGE => read.await?,
            bytes if bytes <= HEAVIEST_PAGE => self.app.large_values.in_turn(&self.organization_id, read).await?,
            _ => return Err(Problem::too_large("This page of items would pass 32 MiB: ask for fewer with limit")),
        };
        Ok(List { items, total })
    }
}

impl<R: Writes> Authorized<Project, R> {
    /// The operation must declare that it produces an `item`.
    pub async fn add_item(
        &self,
        call: &mut Call,
        (kind, name): (ItemKind, String),
        collection_id: Option<&str>,
        describe: impl FnOnce(&mut Item) -> Result<()>,
    ) -> Result<Item> {
        let collection_id = self.destination(call, collection_id).await?;
        let mut item = blank_item(&self.id, kind, name, self.app.now());
        describe(&mut item)?;
        let item = Item { project_id: self.id.clone(), collection_id, created_by: self.author(), ..item };
        transaction(call).await?.insert(&item).await?;
        call.produce(Entity::new("item", &item.id), vec![Entity::new("project", &self.id)]);
        Ok(item)
    }
}

impl<R> Authorized<Item, R> {
    pub async fn assets(&self) -> Result<Vec<Asset>> {
        Ok(self.app.store.assets(&self.id).await?)
    }

    /// The operation must declare that it meters `downloads`.
    pub async fn download(&self, call: &mut Call, asset_id: &str) -> Result<Raw> {
        let asset = self.app.store.get::<Asset>(asset_id).await?.filter(|asset| asset.item_id == self.id);
        let file = Arc::new(Download::of_asset(&asset.ok_or_else(|| Problem::not_found("Asset"))?));
        let conditions = Conditions::of(call);
        let (reply, carries_file) = file.reply(&self.app.store, &self.app.blobs, &conditions).await?;
        if carries_file {
            call.meter("downloads", 1);
        }
        Ok(reply)
    }
}

impl<R: Writes> Authorized<Item, R> {
    /// Its id and project stay as they are. `change` can take it out of its collection, but not into another.
    pub async fn change(
        &self,
        call: &mut Call,
        move_to: Option<&str>,
        change: impl FnOnce(&mut Item) -> Result<()>,
    ) -> Result<Item> {
        let destination = self.destination(call, move_to).await?;
        let mut item: Item = lock(call, &self.id).await?;
        let before = item.collection_id.clone();
        let Item { revision, has_layers, .. } = item;
        change(&mut item)?;
        let collection_id = destination.or(item.collection_id.take().and(before));
        let mut item = Item {
            id: self.id.clone(),
            project_id: self.project_id.clone(),
            collection_id,
            revision,
            has_layers,
            ..item
        };
        item.touch(self.app.now());
        transaction(call).await?.save(&item).await?;
        Ok(item)
    }

    /// Locks the item and marks it as changed, for a change to its assets or profiles.
    pub(crate) async fn touch(&self, call: &mut Call) -> Result<()> {
        self.change(call, None, |_| Ok(())).await.map(drop)
    }
}
