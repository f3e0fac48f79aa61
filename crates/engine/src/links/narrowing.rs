//! The terms that make a link show less than its target holds. They never change.

use postern_kernel::{JsonText, Problem, Result};
use postern_store::{Link, Permission, TargetType};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::fields::{Int, Text};
use crate::limits::{AreaGeometry, drawable};
use crate::state::Postern;

#[derive(Deserialize, JsonSchema)]
pub struct Narrowing {
    /// A GeoJSON Polygon or MultiPolygon. Nothing outside it shows, and only the files that are layers are listed.
    area: Option<AreaGeometry>,
    /// Deeper tiles hold no more detail. Such a link gives no values, measurements or previews of images.
    max_zoom: Option<Int<0, 30>>,
    /// Drawn into every tile and preview. `{recipient}` is the address of a personal link.
    watermark: Option<Text<1, 100>>,
}

/// A download would give all that these withhold.
fn check_fits(link: &Link) -> Result<()> {
    let set = [("area", link.has_area), ("max_zoom", link.max_zoom.is_some()), ("watermark", link.watermark.is_some())];
    match set.into_iter().find(|(_, is_set)| *is_set) {
        Some((field, _)) if link.permission == Permission::Download => {
            Err(Problem::invalid(field, "Cannot be on a download link, which gives the files whole"))
        }
        Some((field, _)) if link.target_type == TargetType::Document => {
            Err(Problem::invalid(field, "Cannot be on a link to a document, which has no tiles or previews"))
        }
        _ => Ok(()),
    }
}

impl Narrowing {
    /// Sets them in a new link, and returns the area that is to be stored with it.
    pub async fn apply(&self, app: &Postern, link: &mut Link) -> Result<Option<JsonText>> {
        (link.has_area, link.max_zoom) = (self.area.is_some(), self.max_zoom.map(|zoom| zoom.0));
        link.watermark = self.watermark.as_deref().map(drawable).transpose()?;
        check_fits(link)?;
        let Some(area) = self.area.clone() else { return Ok(None) };
        let check = async { tokio::task::spawn_blocking(move || area.checked()).await.map_err(Problem::internal) };
        let geometry = app
            .large_values
            .in_turn(&link.organization_id, check)
            .await?
            .map_err(|fault| Problem::invalid("area", fault))?;
        JsonText::of(&geometry).map(Some).map_err(Problem::internal)
    }
}
