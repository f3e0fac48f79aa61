//! The layers that the files of an item or a collection make.

use std::collections::HashMap;
use std::sync::Arc;

use postern_kernel::{Problem, Result};
use postern_raster::{ImageFile, Layer, Mosaic, arrange};
use postern_store::{Asset, Blobs, Collection, Item, Store};
use schemars::JsonSchema;
use serde::Serialize;

use super::source::source;
use crate::lookups::Contents;

/// Beside the text of what is known of it.
const BYTES_A_FILE: usize = 1 << 10;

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
    /// A collection's. It is too large to be part of a cache's key.
    contents: Option<Arc<Contents>>,
}

impl Scope {
    pub fn of(item: &Item) -> Self {
        Self::of_item(&item.id, item.revision)
    }

    pub fn of_item(id: &str, revision: i64) -> Self {
        Self { key: ScopeKey { id: id.into(), revision, digest: None }, contents: None }
    }

    pub fn of_collection(contents: Arc<Contents>) -> Self {
        let key = ScopeKey { id: contents.collection_id.clone(), revision: 0, digest: Some(contents.digest) };
        Self { key, contents: Some(contents) }
    }

    pub fn id(&self) -> &str {
        &self.key.id
    }
}

/// What follows one another as the bands of an item.
#[derive(Clone, Copy)]
pub enum Stacking {
    Mosaics,
    FirstMosaic,
    Files,
}

#[derive(Clone, Copy, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum LayerKind {
    Raster,
    Vector,
}

#[derive(Clone, Serialize, JsonSchema)]
pub struct LayerSummary {
    /// What to pass as `layer`. It stays the same while the files do.
    pub id: String,
    /// From the file's or the folder's.
    pub name: String,
    kind: LayerKind,
    /// West, south, east and north. They never wrap the antimeridian.
    bounds: Vec<f64>,
}

pub struct FoundLayer {
    pub summary: LayerSummary,
    pub parts: Vec<Mosaic>,
    /// The item that it is all of, whose saved profiles apply to it.
    pub item_id: Option<String>,
}

pub struct Layers {
    pub all: Vec<FoundLayer>,
    pub bytes: usize,
    /// Some of their files are in a bucket.
    pub remote: bool,
}

/// The images of a scope, while they are being read from the store.
#[derive(Default)]
pub(super) struct Gathered {
    files: Vec<ImageFile>,
    /// The item of each file, and how many images that has.
    owners: HashMap<String, (String, usize)>,
    bytes: usize,
    remote: bool,
}

/// A file's id starts with its asset's.
fn asset_id(file: &ImageFile) -> &str {
    file.id.split(' ').next().unwrap_or_default()
}

impl Gathered {
    /// `folder` is where an item of several images puts them.
    pub fn add(&mut self, blobs: &Blobs, folder: &str, assets: &[Asset]) {
        let images = assets.iter().filter_map(|asset| Some((asset, asset.raster.as_ref()?)));
        let count = images.clone().count();
        for (asset, text) in images {
            let Ok(info) = serde_json::from_str(text.as_str()) else {
                tracing::warn!(asset = asset.id, "what is stored of an image cannot be read");
                continue;
            };
            // Reading a file again gives it another description or another pyramid.
            let version = blake3::Hasher::new()
                .update(text.as_ref())
                .update(asset.pyramid.as_deref().unwrap_or_default().as_bytes())
                .finalize();
            self.bytes += text.as_str().len() + BYTES_A_FILE;
            self.remote |= blobs.local_path(&asset.original()).is_none();
            self.owners.insert(asset.id.clone(), (asset.item_id.clone(), count));
            self.files.push(ImageFile {
                id: format!("{} {:.16}", asset.id, version.to_hex().as_str()),
                name: if count > 1 { format!("{folder}{}", asset.name) } else { asset.name.clone() },
                info: Arc::new(info),
                original: source(blobs, asset.original()),
                pyramid: asset.pyramid_blob().map(|blob| source(blobs, blob)),
            });
        }
    }

    /// A layer that its files give no name takes `name`.
    pub async fn arrange(self, name: String) -> Result<Layers> {
        let Self { files, owners, bytes, remote } = self;
        let found = move |layer: Layer| {
            let id = layer.files().map(asset_id).min().unwrap_or_default().to_owned();
            let (item_id, images) = &owners[&id];
            let is_whole_item =
                layer.files().count() == *images && layer.files().all(|file| owners[asset_id(file)].0 == *item_id);
            let (bounds, name) = (layer.bounds().into(), if layer.name.is_empty() { name.clone() } else { layer.name });
            FoundLayer {
                item_id: is_whole_item.then(|| item_id.clone()),
                summary: LayerSummary { id, name, kind: LayerKind::Raster, bounds },
                parts: layer.parts,
            }
        };
        let all = tokio::task::spawn_blocking(move || {
            let mut layers = arrange(files);
            layers.sort_by_key(|layer| !layer.is_picture());
            layers.into_iter().map(found).collect()
        });
        Ok(Layers { all: all.await.map_err(Problem::internal)?, bytes, remote })
    }
}

impl Layers {
    pub(super) async fn find(store: &Store, blobs: &Blobs, scope: &Scope) -> Result<Self> {
        let mut gathered = Gathered::default();
        let id = scope.id();
        let name = match &scope.contents {
            None => {
                gathered.add(blobs, "", &store.assets(id).await?);
                store.listed_items(&[id], false).await?.pop().map(|item| item.name)
            }
            Some(contents) => {
                contents
                    .each_item(store, false, |item, assets| gathered.add(blobs, &format!("{}/", item.name), &assets))
                    .await?;
                store.get::<Collection>(id).await?.map(|collection| collection.name)
            }
        };
        gathered.arrange(name.unwrap_or_default()).await
    }

    pub fn summaries(&self) -> Vec<LayerSummary> {
        self.all.iter().map(|layer| layer.summary.clone()).collect()
    }

    /// The parts of all layers, in the order in which their files came.
    pub fn stacked(&self, stacking: Stacking) -> Vec<Mosaic> {
        let all = self.all.iter().flat_map(|layer| &layer.parts).cloned();
        let mut parts: Vec<_> = match stacking {
            Stacking::Files => all.flat_map(|part| part.sheets).map(Mosaic::from).collect(),
            _ => all.collect(),
        };
        parts.sort_by_cached_key(|part| part.sheets.iter().map(|sheet| &sheet.id).min().cloned());
        parts.truncate(if matches!(stacking, Stacking::FirstMosaic) { 1 } else { usize::MAX });
        parts
    }
}
