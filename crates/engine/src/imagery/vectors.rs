//! The layers that vector files make.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use postern_convert::{Features, features_within};
use postern_kernel::{JsonText, Problem, Result};
use postern_raster::Area;
use postern_store::{Asset, Blob};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::summary::{LayerContent, LayerKind, LayerSummary, UndrawnLayer};
use crate::limits::Limits;
use crate::storage::Storage;
use crate::work::LargeValues;

pub struct VectorLayer {
    pub summary: LayerSummary,
    geojson: Blob,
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
    /// A GeoJSON FeatureCollection, which all who ask within the same limits share.
    pub async fn features(&self, storage: &Storage, values: &LargeValues, limits: &Limits) -> Result<JsonText> {
        let (has_properties, area) = (self.has_properties, limits.area().cloned());
        let key = format!(
            "features {} {has_properties} {}",
            self.geojson.location,
            area.as_ref().map_or(0, |_| limits.serial())
        );
        let parse = move |bytes: &[u8]| {
            let clipped = area.map(|area| features_within(bytes, &area)).transpose()?;
            match clipped {
                Some((json, _)) if has_properties => Ok(json),
                Some((json, _)) => without_properties(json.get().as_bytes()),
                None if has_properties => serde_json::from_slice(bytes),
                None => without_properties(bytes),
            }
        };
        values.json(key, self.read(storage, parse)).await
    }

    /// None if no feature reaches into the area.
    pub async fn summary_within(&self, storage: &Storage, area: Arc<Area>) -> Result<Option<LayerSummary>> {
        let (_, Features { count, bounds, .. }) =
            self.read(storage, move |bytes| features_within(bytes, &area)).await?;
        Ok((count > 0).then(|| LayerSummary { bounds: bounds.into(), features: Some(count), ..self.summary.clone() }))
    }

    async fn read<T: Send + 'static>(
        &self,
        storage: &Storage,
        parse: impl FnOnce(&[u8]) -> serde_json::Result<T> + Send + 'static,
    ) -> Result<T> {
        let bytes = storage.read_start(&self.geojson, self.geojson.size).await?;
        tokio::task::spawn_blocking(move || parse(&bytes)).await.map_err(Problem::internal)?.map_err(Problem::internal)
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
