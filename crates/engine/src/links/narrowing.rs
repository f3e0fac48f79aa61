//! The terms that make a link show less than its target holds. They never change.

use std::sync::Arc;
use std::time::Duration;

use postern_kernel::{JsonText, Problem, Result};
use postern_store::{Collection, Document, Item, Link, Permission, Project, TargetType};
use schemars::JsonSchema;
use serde::Deserialize;

use super::terms::Terms;
use crate::access::{Authorized, Editor, present};
use crate::fields::{Int, Text};
use crate::imagery::{AreaReview, Scope};
use crate::limits::{AreaGeometry, Limits, drawable};
use crate::state::Postern;
use crate::work::spawn_shared;

const LONGEST_WAIT_FOR_WARNINGS: Duration = Duration::from_secs(5);

#[derive(Clone, Deserialize, JsonSchema)]
pub struct Narrowing {
    /// A GeoJSON Polygon or MultiPolygon. Nothing outside it shows, and only the files that are layers are listed.
    /// It must hold a pixel or a feature, if the target has any.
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

    /// Refuses an area that holds nothing of a target that has layers, and returns warnings about any other. It may
    /// read pixels, so it comes before a transaction.
    pub(super) async fn review(
        &self,
        app: &Postern,
        organization_id: &str,
        target_type: TargetType,
        target_id: &str,
    ) -> Result<Vec<String>> {
        let Some(area) = &self.area else { return Ok(Vec::new()) };
        let limits = app.limits.area_on_trial(organization_id, area, &app.large_values).await?;
        match review_area(app, target_type, target_id, limits).await? {
            AreaReview::Usable(warnings) => Ok(warnings),
            AreaReview::Empty(cause) => Err(Problem::invalid("area", cause)),
        }
    }
}

impl Authorized<Project, Editor> {
    /// Fails as a link with the area of `terms` to this target of the project would, and returns the area's warnings.
    pub async fn try_out_area(&self, terms: &Terms, target_type: TargetType, target_id: &str) -> Result<Vec<String>> {
        match target_type {
            TargetType::Item => drop(self.find::<Item>(target_id).await?),
            TargetType::Collection => drop(self.find::<Collection>(target_id).await?),
            TargetType::Document => drop(self.find::<Document>(target_id).await?),
        }
        terms.narrowing.review(&self.app, &self.organization_id, target_type, target_id).await
    }
}

impl<R> Authorized<Link, R> {
    /// There are none while its target is gone, cannot be read or is slow to search, since the link itself must still be shown.
    pub async fn area_warnings(&self) -> Vec<String> {
        if !self.has_area || self.revoked_at.is_some() {
            return Vec::new();
        }
        let app = Arc::clone(&self.app);
        let link = Link::clone(self);
        // It goes on after the wait, so that a later call finds its searches done.
        let review = spawn_shared(async move {
            review_area(&app, link.target_type, &link.target_id, app.limits.of_link(&link).await?).await
        });
        let Ok(review) = tokio::time::timeout(LONGEST_WAIT_FOR_WARNINGS, review).await else { return Vec::new() };
        match review {
            Ok(AreaReview::Usable(warnings)) => warnings,
            Ok(AreaReview::Empty(cause)) => vec![format!("{cause}.")],
            Err(_) => Vec::new(),
        }
    }
}

async fn review_area(app: &Postern, target_type: TargetType, target_id: &str, limits: Limits) -> Result<AreaReview> {
    let scope = match target_type {
        TargetType::Item => Scope::of(&present::<Item>(app.store.get(target_id).await?)?),
        TargetType::Collection => Scope::of_collection(&app.lookups, target_id).await?,
        TargetType::Document => return Ok(AreaReview::Usable(Vec::new())),
    };
    app.imagery.review_area(&scope.within(limits)).await
}
