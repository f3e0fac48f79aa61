//! The layers that the files of an item or a collection make.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use postern_kernel::{Problem, Result};
use postern_raster::{ImageFile, Layer, Mosaic, arrange};
use postern_store::{Asset, Blobs, Store};

use super::error::no_tiles;
use super::scope::Scope;
use super::source::source;
use super::summary::{LayerContent, LayerKind, LayerList, LayerSummary, UndrawnLayer};
use super::vectors::{self, VectorLayer};

/// Beside the text of what is known of it.
const BYTES_A_FILE: usize = 1 << 10;

/// What follows one another as the bands of an item.
#[derive(Clone, Copy)]
pub enum Stacking {
    Mosaics,
    FirstMosaic,
    Files,
}

pub struct FoundLayer {
    pub summary: LayerSummary,
    pub parts: Vec<Mosaic>,
    /// The item that it is all of, whose saved profiles apply to it.
    pub item_id: Option<String>,
}

pub struct Layers {
    pub all: Vec<FoundLayer>,
    pub(super) vectors: Vec<VectorLayer>,
    undrawn: Vec<UndrawnLayer>,
    pub bytes: usize,
    /// Some of their files are in a bucket.
    pub remote: bool,
    /// The assets whose strips are still read in place, though they have left the local disk.
    pub(super) remote_strips: Vec<String>,
}

/// The images and vector files of a scope, while they are being read from the store.
#[derive(Default)]
pub(super) struct Gathered {
    files: Vec<ImageFile>,
    /// The item of each file, and how many images that has.
    owners: HashMap<String, (String, usize)>,
    /// The day on which each file was last changed, where its uploader said.
    days: HashMap<String, i64>,
    vectors: Vec<Asset>,
    /// The ids of the `.dbf` files.
    tables: HashSet<String>,
    bytes: usize,
    remote: bool,
    remote_strips: Vec<String>,
}

/// A file's id starts with its asset's.
pub(super) fn asset_id(file: &ImageFile) -> &str {
    file.id.split(' ').next().unwrap_or_default()
}

/// None unless it is an image that can be drawn.
pub fn image_file(blobs: &Blobs, asset: &Asset) -> Option<ImageFile> {
    let text = asset.raster.as_ref()?;
    let Ok(info) = serde_json::from_str(text.as_str()) else {
        tracing::warn!(asset = asset.id, "what is stored of an image cannot be read");
        return None;
    };
    // Reading a file again gives it another description or another pyramid.
    let version = blake3::Hasher::new()
        .update(text.as_ref())
        .update(asset.pyramid.as_deref().unwrap_or_default().as_bytes())
        .finalize();
    Some(ImageFile {
        id: format!("{} {:.16}", asset.id, version.to_hex().as_str()),
        name: asset.name.clone(),
        info: Arc::new(info),
        original: source(blobs, asset.original()),
        pyramid: asset.pyramid_blob().map(|blob| source(blobs, blob)),
    })
}

impl Gathered {
    /// `folder` is where an item of several images puts them.
    pub fn add(&mut self, blobs: &Blobs, folder: &str, assets: &[Asset]) {
        self.vectors.extend(assets.iter().filter(|it| it.vector.is_some() || it.vector_error.is_some()).cloned());
        self.tables.extend(assets.iter().filter(|it| it.is_table()).map(|it| it.id.clone()));
        let images: Vec<_> = assets.iter().filter_map(|asset| Some((asset, image_file(blobs, asset)?))).collect();
        let count = images.len();
        for (asset, file) in images {
            let is_remote = blobs.local_path(&asset.original()).is_none();
            self.bytes += asset.raster.as_ref().map_or(0, |text| text.as_str().len()) + BYTES_A_FILE;
            self.remote |= is_remote;
            if file.info.strips_in_place && (is_remote || !blobs.are_on_own_disk()) {
                self.remote_strips.push(asset.id.clone());
            }
            self.days.extend(asset.modified_at.map(|at| (asset.id.clone(), at.date_time().to_julian_day().into())));
            self.owners.insert(asset.id.clone(), (asset.item_id.clone(), count));
            self.files.push(if count > 1 {
                ImageFile { name: format!("{folder}{}", file.name), ..file }
            } else {
                file
            });
        }
    }

    /// A layer that its files give no name takes `name`.
    pub async fn arrange(self, name: String) -> Result<Layers> {
        let Self { files, owners, days, vectors, tables, bytes, remote, remote_strips } = self;
        let bytes = bytes + vectors.len() * BYTES_A_FILE;
        let (vectors, undrawn) = vectors::arrange(vectors, &tables);
        let found = move |layer: Layer| {
            let id = layer.files().map(asset_id).min().unwrap_or_default().to_owned();
            let (item_id, images) = &owners[&id];
            let is_whole_item =
                layer.files().count() == *images && layer.files().all(|file| owners[asset_id(file)].0 == *item_id);
            let content = content_of(&layer);
            let (bounds, name) = (layer.bounds().into(), if layer.name.is_empty() { name.clone() } else { layer.name });
            FoundLayer {
                item_id: is_whole_item.then(|| item_id.clone()),
                summary: LayerSummary { id, name, kind: LayerKind::Raster, bounds, content, features: None },
                parts: layer.parts,
            }
        };
        let all = tokio::task::spawn_blocking(move || {
            let mut layers = arrange(files);
            // Of pictures whose pixels are nearly of one size, the latest is the best.
            let rank = |layer: &Layer| {
                let day = layer.files().filter_map(|file| days.get(asset_id(file)).copied()).max();
                ((layer.resolution().log2() * 2.0).round() as i32, Reverse(day))
            };
            layers.sort_by_cached_key(|layer| (!layer.is_picture(), layer.is_picture().then(|| rank(layer))));
            layers.into_iter().map(found).collect()
        });
        Ok(Layers { all: all.await.map_err(Problem::internal)?, vectors, undrawn, bytes, remote, remote_strips })
    }
}

fn content_of(layer: &Layer) -> LayerContent {
    match layer {
        _ if layer.is_picture() => LayerContent::Picture,
        _ if layer.is_height_model() => LayerContent::Heights,
        _ => LayerContent::Values,
    }
}

impl Layers {
    pub(super) async fn find(store: &Store, blobs: &Blobs, scope: &Scope) -> Result<Self> {
        let mut gathered = Gathered::default();
        scope.each_item(store, |folder, assets| gathered.add(blobs, folder, &assets)).await?;
        gathered.arrange(scope.name(store).await?).await
    }

    pub(super) fn list(&self, with_vectors: bool) -> LayerList {
        let rasters = self.all.iter().map(|layer| layer.summary.clone());
        if !with_vectors {
            return LayerList { layers: rasters.collect(), undrawn: Vec::new() };
        }
        let vectors = self.vectors.iter().map(|layer| layer.summary.clone());
        LayerList { layers: rasters.chain(vectors).collect(), undrawn: self.undrawn.clone() }
    }

    /// The id of the layer that each asset is part of.
    pub fn by_asset(&self) -> HashMap<&str, &str> {
        let mut ids: HashMap<_, _> =
            self.vectors.iter().map(|layer| (&*layer.summary.id, &*layer.summary.id)).collect();
        for layer in &self.all {
            let files = layer.parts.iter().flat_map(|part| &part.sheets);
            ids.extend(files.map(|file| (asset_id(file), &*layer.summary.id)));
        }
        ids
    }

    pub fn is_vector(&self, id: &str) -> bool {
        self.vectors.iter().any(|layer| layer.summary.id == id) || self.undrawn.iter().any(|layer| layer.id == id)
    }

    pub fn raster(&self, id: &str) -> Result<&FoundLayer> {
        self.all.iter().find(|layer| layer.summary.id == id).ok_or_else(|| match self.is_vector(id) {
            true => no_tiles("The layer is not an image.".into()),
            false => Problem::not_found("Layer"),
        })
    }

    pub fn vector(&self, id: &str) -> Result<&VectorLayer> {
        if let Some(layer) = self.vectors.iter().find(|layer| layer.summary.id == id) {
            return Ok(layer);
        }
        let cause = match self.undrawn.iter().find(|layer| layer.id == id) {
            Some(layer) => &layer.reason,
            None => self.raster(id).map(|_| "It is an image.")?,
        };
        Err(Problem::bad_request("no_features", format!("The layer has no features to draw. {cause}")))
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
