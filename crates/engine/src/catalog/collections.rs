//! Folders of items.

use postern_kernel::{Entity, Result};
use postern_store::{Collection, Project, new_id};
use schemars::JsonSchema;
use serde::Serialize;

use crate::access::{Authorized, Writes, lock};
use crate::state::{Call, Postern, transaction};

#[derive(Serialize, JsonSchema)]
pub struct CountedCollection {
    #[serde(flatten)]
    collection: Collection,
    /// Items that are neither deleted nor past retention.
    item_count: i64,
}

async fn counted(app: &Postern, collection: Collection) -> Result<CountedCollection> {
    Ok(CountedCollection { item_count: app.store.count_live_items(&collection.id, app.now()).await?, collection })
}

impl<R> Authorized<Project, R> {
    pub async fn collections(&self) -> Result<Vec<CountedCollection>> {
        let mut all = Vec::new();
        for collection in self.app.store.collections(&self.id).await? {
            all.push(counted(&self.app, collection).await?);
        }
        Ok(all)
    }
}

impl<R: Writes> Authorized<Project, R> {
    pub async fn add_collection(
        &self,
        call: &mut Call,
        name: String,
        describe: impl FnOnce(&mut Collection),
    ) -> Result<CountedCollection> {
        let now = self.app.now();
        let mut collection = Collection {
            id: new_id(),
            project_id: String::new(),
            name,
            description: None,
            color: None,
            show_on_map: true,
            layer_order: 0,
            deleted_at: None,
            purged_at: None,
            created_at: now,
            updated_at: now,
        };
        describe(&mut collection);
        collection.project_id = self.id.clone();
        transaction(call).await?.insert(&collection).await?;
        call.concerns(Entity::new("collection", &collection.id));
        Ok(CountedCollection { collection, item_count: 0 })
    }
}

impl<R> Authorized<Collection, R> {
    pub async fn counted(self) -> Result<CountedCollection> {
        counted(&self.app, self.record).await
    }
}

impl<R: Writes> Authorized<Collection, R> {
    /// Its id and project stay as they are.
    pub async fn change(&self, call: &mut Call, change: impl FnOnce(&mut Collection)) -> Result<CountedCollection> {
        let mut collection = lock(call, &self.id).await?;
        change(&mut collection);
        let (id, project_id) = (self.id.clone(), self.project_id.clone());
        let collection = Collection { id, project_id, deleted_at: None, updated_at: self.app.now(), ..collection };
        transaction(call).await?.save(&collection).await?;
        counted(&self.app, collection).await
    }

    /// Its items stay in the project.
    pub async fn delete(&self, call: &mut Call) -> Result<()> {
        let now = self.app.now();
        let collection = Collection { deleted_at: Some(now), updated_at: now, ..lock(call, &self.id).await? };
        let tx = transaction(call).await?;
        tx.save(&collection).await?;
        Ok(tx.empty_collection(&self.id).await?)
    }
}
