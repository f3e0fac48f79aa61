//! What a sharer should know of an area before a link has it.

use std::sync::Arc;
use std::time::Duration;

use postern_kernel::Result;
use postern_raster::{Area, Side, joined_bounds};

use super::Imagery;
use super::layers::Layers;
use super::scope::Scope;
use super::summary::LayerSummary;
use super::vectors::VectorLayer;
use crate::limits::Outline;

/// Features that take longer to cut are taken to reach into the area, since only crossings make a cut slow.
const CUTTING_TIMEOUT: Duration = Duration::from_secs(3);
const MOST_NAMES: usize = 5;

#[derive(Clone)]
pub enum AreaReview {
    /// With warnings, in sentences.
    Usable(Vec<String>),
    /// It holds no pixel or feature, though the target has some. With the likely cause.
    Empty(String),
}

impl Imagery {
    /// Of the scope's area, if it has one.
    pub async fn review_area(&self, scope: &Scope) -> Result<AreaReview> {
        let Some(outline) = scope.limits.outline() else { return Ok(AreaReview::Usable(Vec::new())) };
        let layers = self.images.layers(scope).await?;
        if layers.all.is_empty() && layers.vectors.is_empty() {
            let warning = "There is no map here, and a link with an area shows only maps.";
            return Ok(AreaReview::Usable(vec![warning.into()]));
        }
        let sheets = self.sheets_in_area(scope, &layers, outline).await?;
        let mut kept = Vec::new();
        let mut left_out = Vec::new();
        for (layer, sheets) in layers.all.iter().zip(&sheets) {
            if sheets.is_empty() { &mut left_out } else { &mut kept }.push(&layer.summary);
        }
        let mut has_content = !kept.is_empty();
        let mut crossed = Vec::new();
        for layer in &layers.vectors {
            let side = layer.side(&scope.limits);
            if side == Side::Outside { &mut left_out } else { &mut kept }.push(&layer.summary);
            has_content |= side == Side::Inside;
            crossed.extend((side == Side::Edge).then_some(layer));
        }
        let area = Arc::clone(&outline.area);
        let queues = &self.images.queues;
        if !has_content && !self.has_features(&crossed, outline).await? {
            return queues.run_for_area(outline, false, move || Ok(AreaReview::Empty(why_empty(&area, &layers)))).await;
        }
        let bounds = joined_bounds(kept.into_iter().map(bounds_of));
        let share = queues.run_for_area(outline, false, move || Ok(area.share_within(bounds))).await?;
        let mostly_beside = (share < 0.5).then(|| "Most of the area lies beside the layers, and shows nothing.".into());
        Ok(AreaReview::Usable(left_out_warning(&left_out).into_iter().chain(mostly_beside).collect()))
    }

    async fn has_features(&self, layers: &[&VectorLayer], outline: &Arc<Outline>) -> Result<bool> {
        let search = async {
            for layer in layers {
                match self.clipper.clip(&layer.geojson, outline).await {
                    Ok(cut) if cut.summary.count == 0 => {}
                    Err(problem) if problem.status() != 400 => return Err(problem),
                    _ => return Ok(true),
                }
            }
            Ok(false)
        };
        tokio::time::timeout(CUTTING_TIMEOUT, search).await.unwrap_or(Ok(true))
    }
}

fn bounds_of(layer: &LayerSummary) -> [f64; 4] {
    layer.bounds.first_chunk().copied().unwrap_or_default()
}

fn left_out_warning(layers: &[&LayerSummary]) -> Option<String> {
    let mut names = Vec::from_iter(layers.iter().take(MOST_NAMES).map(|layer| layer.name.as_str())).join(", ");
    if layers.len() > MOST_NAMES {
        names += &format!(" and {} more", layers.len() - MOST_NAMES);
    }
    (!layers.is_empty()).then(|| format!("The link leaves out the layers that have nothing in its area: {names}."))
}

/// This blocks.
fn why_empty(area: &Area, layers: &Layers) -> String {
    let summaries = layers.all.iter().map(|it| &it.summary).chain(layers.vectors.iter().map(|it| &it.summary));
    let each: Vec<_> = summaries.map(bounds_of).collect();
    let reaches = |bounds: [f64; 4]| area.side(bounds) != Side::Outside;
    let cause = if each.iter().any(|bounds| reaches(*bounds)) {
        "It reaches into the bounds of a layer, but only where that is empty or transparent".into()
    } else if each.iter().any(|[west, south, east, north]| reaches([*south, *west, *north, *east])) {
        "Its longitudes and latitudes seem to be swapped: longitude comes first".into()
    } else {
        let middle = |[west, south, east, north]: [f64; 4]| {
            format!("longitude {:.4}, latitude {:.4}", west.midpoint(east), south.midpoint(north))
        };
        format!(
            "It lies around {}, and the layers around {}. Check its coordinate system, and that longitude comes first",
            middle(joined_bounds(area.pieces().into_iter())),
            middle(joined_bounds(each.into_iter())),
        )
    };
    format!("The area holds no pixel or feature of what is shared. {cause}")
}
