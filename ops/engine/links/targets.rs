//! What a link leads to, as an outsider may see it. These types list their fields one by one, so that a field added
//! to a record does not become public.

use std::collections::HashMap;

use postern_store::{Asset, Collection, Document, DocumentKind, Item, Link, Permission, Project, TargetType};
use serde_json::{Map, Value};

use crate::engine::access::redemption::Redeemed;
use crate::engine::content::documents;
use crate::engine::content::download::Download;
use crate::prelude::*;

/// The project and name of a target that is neither deleted nor past retention.
pub async fn live(call: &mut Call, kind: TargetType, id: &str, least: Role) -> Result<(Project, String)> {
    match kind {
        TargetType::Item => {
            let (item, project) = access::with_project::<Item>(call, id, least).await?;
            if !item.is_live(call.host().now()) {
                return Err(Problem::new(404, "not_found", "The item is past its retention"));
            }
            Ok((project, item.name))
        }
        TargetType::Collection => {
            access::with_project(call, id, least).await.map(|(it, project): (Collection, _)| (project, it.name))
        }
        TargetType::Document => {
            access::with_project(call, id, least).await.map(|(it, project): (Document, _)| (project, it.name))
        }
    }
}

#[derive(Serialize, JsonSchema)]
struct SharedAsset {
    id: String,
    name: String,
    size: i64,
    content_type: String,
}

#[derive(Serialize, JsonSchema)]
struct SharedItem {
    id: String,
    name: String,
    description: Option<String>,
    collection_id: Option<String>,
    datetime: Option<Timestamp>,
    bbox: Option<Vec<f64>>,
    /// The size of a pixel on the ground, in metres.
    gsd: Option<f64>,
    properties: Map<String, Value>,
    assets: Vec<SharedAsset>,
    /// It holds a TIFF, so `share.tilejson` gives a map or says why not.
    is_raster: bool,
}

#[derive(Serialize, JsonSchema)]
struct SharedCollection {
    id: String,
    name: String,
    description: Option<String>,
    /// Only on a `download` link.
    #[serde(skip_serializing_if = "Option::is_none")]
    items: Option<Vec<SharedItem>>,
}

#[derive(Serialize, JsonSchema)]
struct SharedDocument {
    id: String,
    name: String,
    kind: DocumentKind,
    body: Value,
    created_at: Timestamp,
}

#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
enum Target {
    Item(SharedItem),
    Collection(SharedCollection),
    Document(SharedDocument),
}

#[derive(Serialize, JsonSchema)]
pub struct Opened {
    /// `view` too while the organization has downloads turned off.
    permission: Permission,
    target_type: TargetType,
    target: Target,
    label: Option<String>,
    /// After this one. Null without a limit.
    remaining_views: Option<i64>,
    remaining_downloads: Option<i64>,
}

impl SharedItem {
    fn new(item: Item, assets: Vec<Asset>) -> Self {
        let shared = |it: Asset| SharedAsset { id: it.id, name: it.name, size: it.size, content_type: it.content_type };
        Self {
            id: item.id,
            name: item.name,
            description: item.description,
            collection_id: item.collection_id,
            datetime: item.datetime,
            bbox: item.bbox.map(|bbox| bbox.0),
            gsd: item.gsd,
            properties: item.properties.0,
            is_raster: assets.iter().any(|asset| asset.raster.is_some() || asset.raster_error.is_some()),
            assets: assets.into_iter().map(shared).collect(),
        }
    }
}

async fn target<T: access::Owned>(app: &Postern, link: &Link) -> Result<T> {
    access::within(app, &link.project_id, &link.target_id).await
}

async fn contents(app: &Postern, collection_id: &str) -> Result<Vec<(Item, Vec<Asset>)>> {
    let mut assets: HashMap<String, Vec<Asset>> = HashMap::new();
    for asset in app.store.live_assets(collection_id, app.now()).await? {
        assets.entry(asset.item_id.clone()).or_default().push(asset);
    }
    let items = app.store.live_items(collection_id, app.now()).await?;
    let with_assets = |item: Item| {
        let own = assets.remove(&item.id).unwrap_or_default();
        (item, own)
    };
    Ok(items.into_iter().map(with_assets).collect())
}

/// Shows the target of the link that the call redeemed, and counts the view.
pub async fn open(call: &mut Call, redeemed: &Redeemed) -> Result<Opened> {
    let (app, link) = (call.host(), redeemed.link());
    let permission = if redeemed.may_download().is_ok() { Permission::Download } else { Permission::View };
    let target = match link.target_type {
        TargetType::Item => {
            Target::Item(SharedItem::new(target(&app, link).await?, app.store.assets(&link.target_id).await?))
        }
        TargetType::Collection => {
            let Collection { id, name, description, .. } = target(&app, link).await?;
            let items = if permission == Permission::Download { Some(contents(&app, &id).await?) } else { None };
            let items = items.map(|all| all.into_iter().map(|(item, assets)| SharedItem::new(item, assets)).collect());
            Target::Collection(SharedCollection { id, name, description, items })
        }
        TargetType::Document => {
            let Document { id, name, kind, created_at, .. } = target(&app, link).await?;
            Target::Document(SharedDocument { body: documents::body(&app, &id).await?, id, name, kind, created_at })
        }
    };
    let link = redeemed.count_view(call).await?;
    Ok(Opened {
        permission,
        target_type: link.target_type,
        target,
        remaining_views: link.remaining_views(),
        remaining_downloads: link.remaining_downloads(),
        label: link.label,
    })
}

/// The file that `asset_id` names within the target, or else all of the target.
pub async fn download(app: &Postern, redeemed: &Redeemed, asset_id: Option<&str>) -> Result<Download> {
    let link = redeemed.link();
    if let Some(asset_id) = asset_id {
        let absent = || Problem::not_found("File");
        let asset: Asset = app.store.get(asset_id).await?.ok_or_else(absent)?;
        let item: Item = app.store.get(&asset.item_id).await?.ok_or_else(absent)?;
        let within = item.id == link.target_id || item.collection_id.as_ref() == Some(&link.target_id);
        return if within && item.is_live(app.now()) { Ok(Download::of_asset(&asset)) } else { Err(absent()) };
    }
    match link.target_type {
        TargetType::Item => {
            let (item, assets) = (target::<Item>(app, link).await?, app.store.assets(&link.target_id).await?);
            match assets.as_slice() {
                [] => Err(Problem::new(404, "not_found", "The item has no files")),
                [only] => Ok(Download::of_asset(only)),
                _ => {
                    Download::of_archive(app, &item.name, assets.into_iter().map(|it| (it.name.clone(), it)).collect())
                        .await
                }
            }
        }
        TargetType::Collection => {
            let collection: Collection = target(app, link).await?;
            let mut files = Vec::new();
            for (item, assets) in contents(app, &collection.id).await? {
                let folder = if assets.len() > 1 { format!("{}/", item.name) } else { String::new() };
                files.extend(assets.into_iter().map(|asset| (format!("{folder}{}", asset.name), asset)));
            }
            Download::of_archive(app, &collection.name, files).await
        }
        TargetType::Document => {
            let Document { id, name, kind, .. } = target(app, link).await?;
            let (extension, media_type, text) = match (kind, documents::body(app, &id).await?) {
                (DocumentKind::Text, Value::String(markdown)) => (".md", "text/markdown; charset=utf-8", markdown),
                (DocumentKind::Image, Value::String(url)) => (".txt", "text/plain; charset=utf-8", url),
                (_, json) => (".json", "application/json", format!("{json:#}")),
            };
            let name = format!("{}{extension}", name.trim_end_matches(extension).replace(['/', '\\'], "_"));
            Ok(Download::of_bytes(id, name, media_type, text))
        }
    }
}
