//! Layers as callers see them.

use postern_store::ContentKind;
use schemars::JsonSchema;
use serde::Serialize;

#[derive(Clone, Copy, PartialEq, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum LayerKind {
    Raster,
    Vector,
}

#[derive(Clone, Copy, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum LayerContent {
    Picture,
    Heights,
    Values,
    Features,
}

#[derive(Clone, Serialize, JsonSchema)]
pub struct LayerSummary {
    /// What to pass as `layer`. It stays the same while the files do.
    pub id: String,
    /// From the file's or the folder's.
    pub name: String,
    pub(super) kind: LayerKind,
    /// West, south, east and north. They never wrap the antimeridian.
    pub(super) bounds: Vec<f64>,
    /// What it seems to show. `values` is any other image of one or two bands.
    pub(super) content: LayerContent,
    /// How many a vector layer has.
    pub(super) features: Option<u32>,
}

#[derive(Clone, Serialize, JsonSchema)]
pub struct UndrawnLayer {
    pub(super) id: String,
    pub(super) name: String,
    pub(super) reason: String,
}

#[derive(Default, Serialize, JsonSchema)]
pub struct LayerList {
    /// Pictures come first, the finest and then the latest of them first; vector layers come last.
    pub(super) layers: Vec<LayerSummary>,
    /// Vector files that are too large or cannot be read.
    pub(super) undrawn: Vec<UndrawnLayer>,
}

impl LayerKind {
    pub(crate) fn content_kind(self) -> ContentKind {
        match self {
            Self::Raster => ContentKind::Maps,
            Self::Vector => ContentKind::Vectors,
        }
    }
}

impl LayerList {
    /// Without the layers of other kinds than these.
    pub(crate) fn only(mut self, shown: &[ContentKind]) -> Self {
        self.layers.retain(|layer| shown.contains(&layer.kind.content_kind()));
        self.undrawn.retain(|_| shown.contains(&ContentKind::Vectors));
        self
    }
}
