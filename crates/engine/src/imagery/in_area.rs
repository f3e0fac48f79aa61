//! Which layers and files reach into a link's area. The others do not exist for that link.

use std::collections::HashMap;
use std::sync::Arc;

use postern_kernel::Result;
use postern_raster::{Area, Side, joined_bounds};
use quick_cache::Weighter;
use quick_cache::sync::Cache;

use super::Imagery;
use super::layers::{Layers, asset_id};
use super::scope::{Scope, ScopeKey};
use super::summary::{LayerKind, LayerList, LayerSummary, UndrawnLayer};
use crate::work::unsharded_cache;

const CACHE_BYTES: u64 = 8 << 20;
const BYTES_A_FILE: u64 = 400;

/// All bounds are those of the part that is inside.
#[derive(Default)]
pub struct InArea {
    layers: Vec<LayerSummary>,
    files: HashMap<String, [f64; 4]>,
    undrawn: Vec<UndrawnLayer>,
}

#[derive(Clone)]
struct ByBytes;

impl Weighter<(ScopeKey, String), Arc<InArea>> for ByBytes {
    fn weight(&self, _: &(ScopeKey, String), found: &Arc<InArea>) -> u64 {
        ((found.files.len() as u64 + 1) * BYTES_A_FILE).min(CACHE_BYTES / 3)
    }
}

/// By the scope, and the id of the link whose area it is.
pub(super) struct InAreas(Cache<(ScopeKey, String), Arc<InArea>, ByBytes>);

impl InAreas {
    pub fn new() -> Self {
        Self(unsharded_cache(CACHE_BYTES, ByBytes))
    }

    pub fn clear(&self) {
        self.0.clear();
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

    fn of_images(layers: &Layers, area: &Area) -> Self {
        let mut found = Self::default();
        for layer in &layers.all {
            let mut inside = Vec::new();
            for sheet in layer.parts.iter().flat_map(|part| &part.sheets) {
                let pieces = area.clip_bounds(sheet.info.bounds);
                if !pieces.is_empty() {
                    found.files.insert(asset_id(sheet).into(), joined_bounds(pieces.iter().copied()));
                    inside.extend(pieces);
                }
            }
            if !inside.is_empty() {
                found
                    .layers
                    .push(LayerSummary { bounds: joined_bounds(inside.into_iter()).into(), ..layer.summary.clone() });
            }
        }
        found
    }
}

impl Imagery {
    /// None for a scope with no area.
    pub async fn in_area(&self, scope: &Scope) -> Result<Option<Arc<InArea>>> {
        let Some((area, outline)) = scope.limits.area().zip(scope.limits.outline()) else { return Ok(None) };
        let make = async {
            let layers = self.images.layers(scope).await?;
            let shared = (Arc::clone(&layers), Arc::clone(area));
            let mut found =
                self.images.queues.measuring.run(move || Ok(InArea::of_images(&shared.0, &shared.1))).await?;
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
        self.in_areas
            .0
            .get_or_insert_async(&(scope.key.clone(), outline.link_id.clone()), Box::pin(make))
            .await
            .map(Some)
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
