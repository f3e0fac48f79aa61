//! Which layers and files reach into a link's area. The others do not exist for that link.

use std::collections::HashMap;
use std::sync::Arc;

use postern_kernel::{Problem, Result};
use postern_raster::{Area, joined_bounds};

use super::Imagery;
use super::layers::{Layers, asset_id};
use super::scope::Scope;
use super::summary::{LayerKind, LayerList, LayerSummary};
use crate::work::{LargeValues, MemoryShare};

const BYTES_A_FILE: usize = 400;

/// All bounds are those of the part that is inside.
#[derive(Default)]
pub struct InArea {
    layers: Vec<LayerSummary>,
    files: HashMap<String, [f64; 4]>,
    _memory: Option<MemoryShare>,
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
    pub async fn in_area(&self, scope: &Scope, values: &LargeValues) -> Result<Option<Arc<InArea>>> {
        let Some(area) = scope.limits.area() else { return Ok(None) };
        let make = async {
            let layers = self.images.layers(scope).await?;
            let shared = (Arc::clone(&layers), Arc::clone(area));
            let images = tokio::task::spawn_blocking(move || InArea::of_images(&shared.0, &shared.1));
            let mut found = images.await.map_err(Problem::internal)?;
            for layer in &layers.vectors {
                if let Some(summary) = layer.summary_within(&self.images.storage, Arc::clone(area)).await? {
                    found.files.extend(summary.bounds.first_chunk().map(|bounds| (summary.id.clone(), *bounds)));
                    found.layers.push(summary);
                }
            }
            let bytes = found.files.len() * BYTES_A_FILE;
            Ok((found, bytes))
        };
        values.get(scope.version(), make, |found, memory| InArea { _memory: Some(memory), ..found }).await.map(Some)
    }

    pub async fn list_layers(&self, scope: &Scope, values: &LargeValues, with_vectors: bool) -> Result<LayerList> {
        let Some(in_area) = self.in_area(scope, values).await? else {
            return Ok(self.images.layers(scope).await?.list(with_vectors));
        };
        let layers = in_area.layers.iter().filter(|layer| with_vectors || layer.kind == LayerKind::Raster);
        Ok(LayerList { layers: layers.cloned().collect(), undrawn: Vec::new() })
    }
}
