//! Rules that several operations on items and collections share.

use postern_store::{Collection, Item, ItemKind, Json, Lifecycle};
use serde_json::{Map, Value};

use crate::prelude::*;

pub fn blank(call: &Call, project_id: &str, kind: ItemKind, name: String) -> Result<Item> {
    let (id, now) = (new_id(), call.host().now());
    Ok(Item {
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
        properties: Json::default(),
        stac_extensions: Json::default(),
        lifecycle_state: Lifecycle::Active,
        order_id: None,
        upload_id: None,
        job_id: None,
        revision: 0,
        expires_at: None,
        deleted_at: None,
        created_by: access::author(call)?,
        created_at: now,
        updated_at: now,
    })
}

/// Locks a collection of the project, so that it is not deleted while an item moves in.
pub async fn destination(call: &mut Call, project_id: &str, collection_id: &str) -> Result<String> {
    access::within::<Collection>(&call.host(), project_id, collection_id).await?;
    Ok(access::lock::<Collection>(call, collection_id).await?.id)
}

// What `items.create` and `items.update` both take.
#[derive(Deserialize, JsonSchema)]
pub struct Description {
    /// A collection of the item's project.
    collection_id: Option<Id>,
    description: Option<Prose>,
    /// A GeoJSON geometry.
    geometry: Option<Map<String, Value>>,
    /// West, south, east and north, in degrees.
    #[schemars(length(min = 4, max = 6))]
    bbox: Option<Vec<f64>>,
    /// When the image was taken.
    datetime: Option<Timestamp>,
    #[schemars(range(min = 0, max = 100))]
    cloud_cover: Option<f64>,
    /// The size of a pixel on the ground, in metres.
    #[schemars(range(min = 0))]
    gsd: Option<f64>,
    /// Anything else. Those who open a link to the item see it.
    properties: Option<Map<String, Value>>,
}

impl Description {
    /// Call it before locking the item: collections are always locked first.
    pub async fn destination(&self, call: &mut Call, project_id: &str) -> Result<()> {
        match &self.collection_id {
            Some(id) => destination(call, project_id, id).await.map(drop),
            None => Ok(()),
        }
    }

    pub fn apply(self, item: &mut Item) -> Result<()> {
        if self.bbox.as_ref().is_some_and(|bbox| bbox.len() == 5) {
            return Err(Problem::invalid("bbox", "Must have 4 numbers, or 6 with heights"));
        }
        set(&mut item.collection_id, self.collection_id.map(|id| Some(id.0)));
        set(&mut item.description, self.description.map(|text| Some(text.0)));
        set(&mut item.geometry, self.geometry.map(|geometry| Some(Json(geometry))));
        set(&mut item.bbox, self.bbox.map(|bbox| Some(Json(bbox))));
        set(&mut item.datetime, self.datetime.map(Some));
        set(&mut item.cloud_cover, self.cloud_cover.map(Some));
        set(&mut item.gsd, self.gsd.map(Some));
        set(&mut item.properties, self.properties.map(Json));
        Ok(())
    }
}

#[derive(Serialize, JsonSchema)]
pub struct CountedCollection {
    #[serde(flatten)]
    collection: Collection,
    /// Items that are neither deleted nor past retention.
    item_count: i64,
}

impl CountedCollection {
    pub async fn of(app: &Postern, collection: Collection) -> Result<Self> {
        Ok(Self { item_count: app.store.count_live_items(&collection.id, app.now()).await?, collection })
    }
}

// Names a collection as the Geopera clients do.
#[derive(Deserialize, JsonSchema)]
pub struct CollectionRef {
    collection_id: Id,
    /// If given, the collection must be in this project.
    project_id: Option<Id>,
}

impl CollectionRef {
    pub async fn open(&self, call: &mut Call, least: Role) -> Result<Collection> {
        let (collection, project) = access::with_project::<Collection>(call, &self.collection_id, least).await?;
        if self.project_id.as_deref().is_some_and(|named| named != project.id) {
            return Err(Problem::not_found("Collection"));
        }
        Ok(collection)
    }
}
