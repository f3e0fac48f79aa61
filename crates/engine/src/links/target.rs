//! What a link leads to, as an outsider may see it. These types list their fields one by one, so that a field added
//! to a record does not become public.

use postern_kernel::{JsonObject, JsonText, Problem, Result};
use postern_raster::joined_bounds;
use postern_store::{Asset, Collection, Document, DocumentKind, Json, ListedItem, TargetType, Timestamp};
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::value::RawValue;

use super::redemption::Redeemed;
use crate::access::present;
use crate::catalog::document_body;
use crate::imagery::{InArea, Scope};
use crate::state::Postern;

const LONGEST_LISTING: i64 = 32 << 20;

#[derive(Serialize, JsonSchema)]
struct SharedAsset {
    id: String,
    name: String,
    /// 0 on a link with an area.
    size: i64,
    content_type: String,
    /// It came along with an image, and a plain download leaves it out.
    side_file: bool,
}

#[derive(Serialize, JsonSchema)]
pub(super) struct SharedItem {
    id: String,
    name: String,
    description: Option<String>,
    collection_id: Option<String>,
    datetime: Option<Timestamp>,
    bbox: Option<Vec<f64>>,
    /// The size of a pixel on the ground, in metres.
    gsd: Option<f64>,
    properties: JsonObject,
    assets: Vec<SharedAsset>,
    /// It holds an image, so `share.tilejson` gives a map or says why not.
    is_raster: bool,
}

#[derive(Serialize, JsonSchema)]
pub(super) struct SharedCollection {
    id: String,
    name: String,
    description: Option<String>,
    /// Only on a `download` link, or one with `browse`.
    #[serde(skip_serializing_if = "Option::is_none")]
    items: Option<Vec<SharedItem>>,
}

#[derive(Serialize, JsonSchema)]
pub(super) struct SharedDocument {
    id: String,
    name: String,
    kind: DocumentKind,
    body: JsonText,
    created_at: Timestamp,
}

#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
pub(super) enum Target {
    Item(SharedItem),
    Collection(SharedCollection),
    Document(SharedDocument),
}

impl SharedItem {
    /// Within an area it has only its layers there. It has no properties, which may hold any geometry, and no sizes,
    /// which depend on the ground outside.
    fn new(mut item: ListedItem, mut assets: Vec<Asset>, in_area: Option<&InArea>) -> Self {
        if let Some(in_area) = in_area {
            assets.retain(|asset| in_area.bounds_of(&asset.id).is_some());
            let bounds = joined_bounds(assets.iter().filter_map(|asset| in_area.bounds_of(&asset.id)));
            (item.bbox, item.properties) = ((!assets.is_empty()).then(|| Json(bounds.into())), JsonObject::default());
        }
        let shared = |it: Asset| SharedAsset {
            id: it.id,
            name: it.name,
            size: if in_area.is_some() { 0 } else { it.size },
            content_type: it.content_type,
            side_file: it.side_file,
        };
        Self {
            id: item.id,
            name: item.name,
            description: item.description,
            collection_id: item.collection_id,
            datetime: item.datetime,
            bbox: item.bbox.map(|bbox| bbox.0),
            gsd: item.gsd,
            properties: item.properties,
            is_raster: assets.iter().any(|asset| asset.raster.is_some() || asset.raster_error.is_some()),
            assets: assets.into_iter().map(shared).collect(),
        }
    }
}

impl Target {
    fn into_json(self) -> Result<Box<RawValue>> {
        serde_json::value::to_raw_value(&self).map_err(Problem::internal)
    }
}

impl<P> Redeemed<P> {
    /// A [`Target`]. All who open it share one copy, for as long as it stays the same.
    pub(super) async fn describe_target(&self, app: &Postern, with_items: bool) -> Result<JsonText> {
        let id = &self.link().target_id;
        match self.link().target_type {
            TargetType::Item => {
                let scope = self.scope_of_image(app, true).await?;
                let in_area = app.imagery.in_area(&scope).await?;
                let make = async {
                    let item =
                        app.store.listed_items(&[id], true).await?.pop().ok_or_else(|| Problem::not_found("Item"))?;
                    Target::Item(SharedItem::new(item, app.store.assets(id).await?, in_area.as_deref())).into_json()
                };
                app.large_values.json(&self.link().organization_id, format!("item {}", scope.version()), make).await
            }
            TargetType::Collection => self.describe_collection(app, with_items).await,
            TargetType::Document => {
                let make = async {
                    let Document { id, name, kind, created_at, .. } = present(app.store.get(id).await?)?;
                    let body = document_body(app, &id).await?;
                    Target::Document(SharedDocument { body, id, name, kind, created_at }).into_json()
                };
                app.large_values.json(&self.link().organization_id, format!("document {id}"), make).await
            }
        }
    }

    async fn describe_collection(&self, app: &Postern, with_items: bool) -> Result<JsonText> {
        let id = &self.link().target_id;
        let Collection { name, description, .. } = present(app.store.get(id).await?)?;
        let collection = SharedCollection { id: id.into(), name, description, items: None };
        let record = JsonText::of(&collection).map_err(Problem::internal)?;
        if !with_items {
            return Ok(record);
        }
        let scope = Scope::of_collection(&app.lookups, id).await?.within(self.limits.clone());
        let contents = app.lookups.contents(id.into()).await?;
        let in_area = app.imagery.in_area(&scope).await?;
        let make = async {
            if app.store.described_bytes(id, app.now()).await? > LONGEST_LISTING {
                return Err(Problem::too_large("The descriptions and properties of the folder's items pass 32 MiB"));
            }
            let mut items = Vec::new();
            let add = |item, assets| items.push(SharedItem::new(item, assets, in_area.as_deref()));
            contents.each_item(&app.store, true, add).await?;
            items.retain(|item| in_area.is_none() || !item.assets.is_empty());
            let target = Target::Collection(SharedCollection { items: Some(items), ..collection });
            tokio::task::spawn_blocking(|| target.into_json()).await.map_err(Problem::internal)?
        };
        let key = format!("collection {} {} {}", scope.version(), contents.digest, blake3::hash(record.as_ref()));
        app.large_values.json(&self.link().organization_id, key, make).await
    }
}
