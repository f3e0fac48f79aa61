//! Which layers and files reach into a link's area. The others do not exist for that link.

use std::collections::HashMap;
use std::sync::Arc;

use futures_util::{StreamExt, TryStreamExt, stream};
use postern_kernel::Result;
use postern_raster::{Area, ImageFile, Side, joined_bounds};
use quick_cache::Weighter;
use quick_cache::sync::Cache;

use super::Imagery;
use super::error::problem;
use super::layers::{FoundLayer, Layers, asset_id};
use super::scope::{Scope, ScopeKey};
use super::summary::{LayerContent, LayerKind, LayerList, LayerSummary, UndrawnLayer};
use crate::limits::Outline;
use crate::work::unsharded_cache;

const CACHE_BYTES: u64 = 8 << 20;
const BYTES_A_FILE: u64 = 400;
const MOST_SEARCHED_FILES: usize = 10_000;
const SEARCHES_AT_ONCE: usize = 4;
/// Each may read 32 MiB before a link first opens. Further layers that only their values tell of count as `values`.
const MOST_SURVEYED_LAYERS: usize = 8;

/// All bounds are those of the part that is inside.
#[derive(Default)]
pub struct InArea {
    layers: Vec<LayerSummary>,
    files: HashMap<String, [f64; 4]>,
    undrawn: Vec<UndrawnLayer>,
}

#[derive(Clone)]
struct ByBytes;

impl Weighter<(ScopeKey, blake3::Hash), Arc<InArea>> for ByBytes {
    fn weight(&self, _: &(ScopeKey, blake3::Hash), found: &Arc<InArea>) -> u64 {
        ((found.files.len() as u64 + 1) * BYTES_A_FILE).min(CACHE_BYTES / 3)
    }
}

pub(super) struct InAreas {
    /// By the scope, and the area's digest.
    found: Cache<(ScopeKey, blake3::Hash), Arc<InArea>, ByBytes>,
    /// Whether a file that an outline crosses has pixels inside, by the file's id and the area's digest. It outlasts
    /// changes to the other files.
    searched: Cache<(String, blake3::Hash), bool>,
}

impl InAreas {
    pub fn new() -> Self {
        Self { found: unsharded_cache(CACHE_BYTES, ByBytes), searched: Cache::new(MOST_SEARCHED_FILES) }
    }

    pub fn clear(&self) {
        self.found.clear();
        self.searched.clear();
    }
}

impl InArea {
    pub fn has_layer(&self, id: &str) -> bool {
        self.layers.iter().any(|layer| layer.id == id)
    }

    /// None for a file that is outside, or is no layer.
    pub fn bounds_of(&self, asset_id: &str) -> Option<[f64; 4]> {
        self.files.get(asset_id).copied()
    }

    /// From each layer with its files that are inside. This blocks.
    fn of_images(layers: Vec<(LayerSummary, Vec<ImageFile>)>, area: &Area) -> Self {
        let mut found = Self::default();
        for (summary, sheets) in layers {
            let mut inside = Vec::new();
            for sheet in &sheets {
                let pieces = area.clip_bounds(sheet.info.bounds);
                if !pieces.is_empty() {
                    found.files.insert(asset_id(sheet).into(), joined_bounds(pieces.iter().copied()));
                    inside.extend(pieces);
                }
            }
            if !inside.is_empty() {
                found.layers.push(LayerSummary { bounds: joined_bounds(inside.into_iter()).into(), ..summary });
            }
        }
        found
    }
}

/// A file whose bounding box reaches into an area.
struct NearSheet {
    /// Its layer's place in the list.
    layer: usize,
    sheet: ImageFile,
    side: Side,
}

/// This blocks.
fn sheets_near(layers: &Layers, area: &Area) -> Vec<NearSheet> {
    let mut near = Vec::new();
    for (layer, found) in layers.all.iter().enumerate() {
        for sheet in found.parts.iter().flat_map(|part| &part.sheets).filter(|sheet| !sheet.info.is_blank()) {
            let side = area.side(sheet.info.bounds);
            near.extend((side != Side::Outside).then(|| NearSheet { layer, sheet: sheet.clone(), side }));
        }
    }
    near
}

impl Imagery {
    /// None for a scope with no area.
    pub async fn in_area(&self, scope: &Scope) -> Result<Option<Arc<InArea>>> {
        let Some(outline) = scope.limits.outline() else { return Ok(None) };
        let make = async {
            let layers = self.images.layers(scope).await?;
            let mut found = self.images_in_area(scope, &layers, outline).await?;
            for layer in &layers.vectors {
                let mut summary = layer.summary.clone();
                match layer.side(&scope.limits) {
                    Side::Inside => {}
                    Side::Outside => continue,
                    Side::Edge => match self.clipper.clip(&layer.geojson, outline).await {
                        Ok(cut) if cut.summary.count == 0 => continue,
                        Ok(cut) => {
                            (summary.bounds, summary.features) = (cut.summary.bounds.into(), Some(cut.summary.count))
                        }
                        Err(intricate) if intricate.status() == 400 => {
                            found.undrawn.push(UndrawnLayer {
                                id: summary.id,
                                name: summary.name,
                                reason: intricate.to_string(),
                            });
                            continue;
                        }
                        Err(problem) => return Err(problem),
                    },
                }
                found.files.extend(summary.bounds.first_chunk().map(|bounds| (summary.id.clone(), *bounds)));
                found.layers.push(summary);
            }
            Ok(Arc::new(found))
        };
        self.in_areas.found.get_or_insert_async(&(scope.key.clone(), outline.digest), Box::pin(make)).await.map(Some)
    }

    async fn images_in_area(&self, scope: &Scope, layers: &Arc<Layers>, outline: &Arc<Outline>) -> Result<InArea> {
        let sheets = self.sheets_in_area(scope, layers, outline).await?;
        let mut inside = Vec::new();
        let mut surveys_left = MOST_SURVEYED_LAYERS;
        for (layer, sheets) in layers.all.iter().zip(sheets).filter(|(_, sheets)| !sheets.is_empty()) {
            let first = &layer.parts[0].sheets[0];
            let content = if layer.parts.len() > 1 || !first.info.is_judged_by_values(&first.name) {
                layer.summary.content
            } else if surveys_left > 0 {
                surveys_left -= 1;
                self.content_in_area(scope, layers, layer).await?
            } else {
                LayerContent::Values
            };
            inside.push((LayerSummary { content, ..layer.summary.clone() }, sheets));
        }
        let area = Arc::clone(&outline.area);
        self.images.queues.run_for_area(outline, false, move || Ok(InArea::of_images(inside, &area))).await
    }

    /// For each of `layers.all`, its files that have a pixel in the area.
    pub(super) async fn sheets_in_area(
        &self,
        scope: &Scope,
        layers: &Arc<Layers>,
        outline: &Outline,
    ) -> Result<Vec<Vec<ImageFile>>> {
        let area = Arc::clone(&outline.area);
        let all = Arc::clone(layers);
        let near = self.images.queues.run_for_area(outline, false, move || Ok(sheets_near(&all, &area))).await?;
        let search = |near: NearSheet| async move {
            let has_pixels = near.side == Side::Inside || self.has_pixels(scope, layers, &near.sheet, outline).await?;
            Result::<_>::Ok(has_pixels.then_some(near))
        };
        let found: Vec<_> = stream::iter(near).map(search).buffered(SEARCHES_AT_ONCE).boxed().try_collect().await?;
        let mut sheets = vec![Vec::new(); layers.all.len()];
        found.into_iter().flatten().for_each(|near| sheets[near.layer].push(near.sheet));
        Ok(sheets)
    }

    async fn has_pixels(&self, scope: &Scope, layers: &Layers, sheet: &ImageFile, outline: &Outline) -> Result<bool> {
        let search = async {
            let open = self.images.open(scope.id(), layers, vec![sheet.clone().into()]).await?;
            let area = Arc::clone(&outline.area);
            let search = move || open.image.has_pixels_in(&area).map_err(|error| problem(error, ""));
            self.images.queues.run_for_area(outline, layers.remote, search).await
        };
        match self.in_areas.searched.get_or_insert_async(&(sheet.id.clone(), outline.digest), search).await {
            Err(undrawable) if undrawable.status() == 400 => Ok(false),
            answer => answer,
        }
    }

    /// Where only its values tell whether a layer holds heights, those outside have no say.
    async fn content_in_area(&self, scope: &Scope, layers: &Layers, layer: &FoundLayer) -> Result<LayerContent> {
        let whole = self.images.open(scope.id(), layers, layer.parts.clone()).await?;
        let open = self.images.within(whole, scope.limits.outline()).await?;
        Ok(if open.image.is_height_model() { LayerContent::Heights } else { LayerContent::Values })
    }

    pub async fn list_layers(&self, scope: &Scope, with_vectors: bool) -> Result<LayerList> {
        let Some(in_area) = self.in_area(scope).await? else {
            return Ok(self.images.layers(scope).await?.list(with_vectors));
        };
        let layers = in_area.layers.iter().filter(|layer| with_vectors || layer.kind == LayerKind::Raster);
        let undrawn = if with_vectors { in_area.undrawn.clone() } else { Vec::new() };
        Ok(LayerList { layers: layers.cloned().collect(), undrawn })
    }
}
