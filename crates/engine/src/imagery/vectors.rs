//! The layers that vector files make.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use futures_util::TryStreamExt;
use postern_kernel::{JsonText, Problem, Result};
use postern_raster::Side;
use postern_store::{Asset, Blob, Error as StoreError};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use tokio::task::spawn_blocking;

use super::Imagery;
use super::clipper::Cut;
use super::summary::{LayerContent, LayerKind, LayerSummary, UndrawnLayer};
use crate::limits::Limits;
use crate::work::LargeValues;

pub struct VectorLayer {
    pub summary: LayerSummary,
    pub(super) geojson: Blob,
    /// False for a Shapefile whose table has been deleted, or lies outside what is shared.
    has_properties: bool,
}

/// Each is named by its file, without folder and extension unless that would make two alike. `tables` are the ids
/// of those that are shared with them.
pub fn arrange(assets: Vec<Asset>, tables: &HashSet<String>) -> (Vec<VectorLayer>, Vec<UndrawnLayer>) {
    let stem = |asset: &Asset| {
        let name = asset.name.rsplit('/').next().unwrap_or_default();
        name.rsplit_once('.').map_or(name, |(stem, _)| stem).to_owned()
    };
    let mut uses = HashMap::<String, usize>::new();
    assets.iter().for_each(|asset| *uses.entry(stem(asset)).or_default() += 1);
    let (mut drawn, mut undrawn) = (Vec::new(), Vec::new());
    for asset in assets {
        let name = Some(stem(&asset)).filter(|stem| !stem.is_empty() && uses[stem] == 1).unwrap_or(asset.name.clone());
        let (geojson, id) = (asset.pyramid_blob(), asset.id);
        match asset.vector.zip(geojson) {
            Some((info, geojson)) => {
                let (kind, content, features) = (LayerKind::Vector, LayerContent::Features, Some(info.features));
                let summary = LayerSummary { id, name, kind, bounds: info.bounds.into(), content, features };
                let has_properties = info.table_id.as_ref().is_none_or(|id| tables.contains(id));
                drawn.push(VectorLayer { summary, geojson, has_properties });
            }
            None => undrawn.push(UndrawnLayer { id, name, reason: asset.vector_error.unwrap_or_default() }),
        }
    }
    (drawn, undrawn)
}

impl VectorLayer {
    /// Where it lies with respect to the area, if there is one.
    pub(super) fn side(&self, limits: &Limits) -> Side {
        let bounds = self.summary.bounds.first_chunk().copied().unwrap_or_default();
        limits.area().map_or(Side::Inside, |area| area.side(bounds))
    }

    /// A GeoJSON FeatureCollection, which all who ask within the same area share. `owner` is its organization's id.
    pub async fn features(
        &self,
        imagery: &Imagery,
        values: &LargeValues,
        owner: &str,
        limits: &Limits,
    ) -> Result<JsonText> {
        let outline = limits.outline().filter(|_| self.side(limits) != Side::Inside);
        let locate = async {
            let cut = match outline {
                Some(outline) => Some(imagery.clipper.clip(&self.geojson, outline).await?),
                None => None,
            };
            let bytes = cut.as_ref().map_or(self.geojson.size as usize, |cut| cut.bytes);
            Ok((bytes, self.read(imagery, cut, bytes)))
        };
        let link_id = outline.map_or("", |outline| &outline.link_id);
        let key = format!("features {} {} {link_id}", self.geojson.location, self.has_properties);
        values.stored_json(owner, key, locate).await
    }

    /// Reads the cut, or else the whole layer, into one buffer that becomes the answer.
    async fn read(&self, imagery: &Imagery, cut: Option<Arc<Cut>>, bytes: usize) -> Result<Box<RawValue>> {
        let cache_sizer = Arc::clone(&imagery.cache_sizer);
        spawn_blocking(move || cache_sizer.make_room(bytes as u64)).await.map_err(Problem::internal)?;
        let geojson = match cut {
            Some(cut) => {
                spawn_blocking(move || cut.read()).await.map_err(Problem::internal)?.map_err(StoreError::from)?
            }
            None => {
                let mut chunks = imagery.clipper.storage.blobs.stream(&self.geojson, 0..self.geojson.size).await?;
                let mut geojson = Vec::with_capacity(bytes);
                while let Some(chunk) = chunks.try_next().await.map_err(StoreError::from)? {
                    geojson.extend_from_slice(&chunk);
                }
                geojson
            }
        };
        let has_properties = self.has_properties;
        let parse = move || {
            let text = String::from_utf8(geojson).map_err(Problem::internal)?;
            if has_properties { RawValue::from_string(text) } else { without_properties(text.as_bytes()) }
                .map_err(Problem::internal)
        };
        spawn_blocking(parse).await.map_err(Problem::internal)?
    }
}

fn without_properties(geojson: &[u8]) -> serde_json::Result<Box<RawValue>> {
    #[derive(Serialize, Deserialize)]
    #[serde(tag = "type")]
    struct FeatureCollection<'a> {
        #[serde(borrow)]
        features: Vec<Feature<'a>>,
    }

    #[derive(Serialize, Deserialize)]
    #[serde(tag = "type")]
    struct Feature<'a> {
        #[serde(borrow)]
        geometry: &'a RawValue,
        #[serde(skip_deserializing)]
        properties: serde_json::Map<String, serde_json::Value>,
    }

    serde_json::value::to_raw_value(&serde_json::from_slice::<FeatureCollection>(geojson)?)
}
