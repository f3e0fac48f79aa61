//! What a project holds, as its members look through it before they share it.

use std::sync::Arc;

use postern_kernel::{Guard, Problem, Raw, Result};
use postern_raster::{Format, TileId};
use postern_store::{Collection, Document, Item, LibraryEntry, ProfileKind, Project, Shelf, TargetType};
use schemars::JsonSchema;
use serde::Deserialize;

use super::tile;
use crate::access::{Authorized, Level, Viewer};
use crate::fields::{Id, Int, Short, Text};
use crate::imagery::{Encoding, LayerList, Scope, StyleChoice, StyleKey};
use crate::limits::{AreaGeometry, Limits};
use crate::previews::{Asker, PreviewKind};
use crate::state::{Call, Postern};

const THUMBNAIL_WIDTH: u32 = 256;
/// From the zoom at which an image fits a tile to one at which it fills the tile in its middle.
const ZOOMS_TO_FILL: u8 = 2;

impl<R> Authorized<Project, R> {
    /// Newest first, from before the entry `before`.
    pub async fn library(&self, collection_id: Option<&str>, before: &str, limit: i64) -> Result<Vec<LibraryEntry>> {
        if let Some(id) = collection_id {
            self.find::<Collection>(id).await?;
        }
        Ok(self.app.store.library(&self.id, collection_id.map_or(Shelf::Top, Shelf::Collection), before, limit).await?)
    }
}

// Names whatever a link could lead to. As a guard it needs a viewer of its project.
#[derive(Clone, Deserialize, JsonSchema)]
pub struct OnTarget {
    target_type: TargetType,
    target_id: Id,
}

pub struct Target {
    id: String,
    pub project_id: String,
    /// The collection that an item lies in.
    pub collection_id: Option<String>,
    /// None for a document.
    scope: Option<Scope>,
}

impl Guard<Postern> for OnTarget {
    type Permit = Authorized<Target, Viewer>;
    type Proof = Self::Permit;

    async fn authorize(self, call: &mut Call) -> Result<Self::Permit> {
        let id = &*self.target_id;
        let bare = |project_id| Target { id: id.into(), project_id, collection_id: None, scope: None };
        Ok(match self.target_type {
            TargetType::Item => Viewer::of::<Item>(id).authorize(call).await?.map(|item| Target {
                scope: Some(Scope::of(&item)),
                collection_id: item.collection_id,
                ..bare(item.project_id)
            }),
            TargetType::Collection => {
                let collection = Viewer::of::<Collection>(id).authorize(call).await?;
                let scope = Some(Scope::of_collection(&call.host().lookups, id).await?);
                collection.map(|collection| Target { scope, ..bare(collection.project_id) })
            }
            TargetType::Document => Viewer::of::<Document>(id).authorize(call).await?.map(|it| bare(it.project_id)),
        })
    }

    async fn clear(permit: Self::Permit, _: &mut Call) -> Result<Self::Proof> {
        Ok(permit)
    }
}

// Which layers to list.
#[derive(Deserialize, JsonSchema)]
pub struct LayerFilter {
    /// Lists the layers as a link with this area would.
    area: Option<AreaGeometry>,
}

// How to draw a layer that is not shared yet.
#[derive(Deserialize, JsonSchema)]
pub struct Trial {
    /// An id from `library.get`. Required for a collection.
    layer: Option<Short>,
    /// As a link would have it.
    area: Option<AreaGeometry>,
    /// A name of the caller's choice, which spares sending a large area with every tile. With `area`, the server keeps
    /// that under this name for a while. Without, it uses what it kept, or answers 409 `area_not_kept`.
    area_key: Option<Text<1, 64>>,
    /// As a link would have it.
    max_zoom: Option<Int<0, 30>>,
    /// Likewise, with the caller's address for `{recipient}`.
    watermark: Option<Text<1, 100>>,
}

impl Authorized<Target, Viewer> {
    pub async fn entry(&self) -> Result<LibraryEntry> {
        let found = self.app.store.library(&self.project_id, Shelf::Only(&self.id), "~", 1).await?.pop();
        found.ok_or_else(|| Problem::not_found("Target"))
    }

    pub async fn layers(self, filter: LayerFilter) -> Result<LayerList> {
        let limits = self.area_on_trial(filter.area.as_ref(), None).await?;
        let Some(scope) = self.record.scope else { return Ok(LayerList::default()) };
        self.app.imagery.list_layers(&scope.within(limits), true).await
    }

    async fn area_on_trial(&self, area: Option<&AreaGeometry>, key: Option<&str>) -> Result<Limits> {
        let cache = &self.app.limits;
        let Some(area) = area else {
            let not_kept = || Problem::conflict("area_not_kept", "No area is kept under this key: send it again");
            return key.map_or(Ok(Limits::default()), |key| cache.kept_area(&self.caller.id, key).ok_or_else(not_kept));
        };
        let limits = cache.area_on_trial(&self.organization_id, area, &self.app.large_values).await?;
        if let Some(key) = key {
            cache.keep_area(&self.caller.id, key, limits.clone());
        }
        Ok(limits)
    }

    /// In `profile`, in the `unsaved` style, or with neither as the recipient's page first shows it. The operation
    /// must declare that it meters `tiles`.
    pub async fn tile(
        self,
        call: &mut Call,
        (profile, unsaved): (Option<Short>, Option<(ProfileKind, String)>),
        trial: Trial,
        (id, format): (TileId, Encoding),
    ) -> Result<Raw> {
        let (app, address) = (Arc::clone(&self.app), self.caller.email.clone().unwrap_or_default());
        let area = self.area_on_trial(trial.area.as_ref(), trial.area_key.as_deref()).await?;
        let max_zoom = trial.max_zoom.map(|zoom| zoom.0 as u8);
        let limits = app.limits.on_trial(area, max_zoom, trial.watermark.as_deref(), &address).await?;
        let scope = self.record.scope.ok_or_else(|| Problem::not_found("Layer"))?.within(limits);
        if scope.is_collection() && trial.layer.as_ref().is_none_or(|id| id.is_empty()) {
            return Err(Problem::missing("layer", "Field required for a collection"));
        }
        let is_chosen = profile.is_some() || unsaved.is_some();
        let mut key = StyleKey { scope, choice: StyleChoice::of_layer(profile, trial.layer) };
        key.choice.unsaved = unsaved;
        if !is_chosen {
            key = app.imagery.styles.as_suggested(key).await?;
        }
        tile(call, &key, id, format).await
    }

    /// The middle of its best map, or else its first photo or PDF. The operation must declare that it meters `tiles`.
    pub async fn thumbnail(self, call: &mut Call) -> Result<Raw> {
        let none = || Problem::bad_request("no_preview", "It holds no map, photo or PDF");
        let (app, scope) = (&self.app, self.record.scope.ok_or_else(none)?);
        if let Some(layer) = app.imagery.images.layers(&scope).await?.all.first() {
            let choice = StyleChoice::of_layer(None, Some(Text(layer.summary.id.clone())));
            let key = app.imagery.styles.as_suggested(StyleKey { scope, choice }).await?;
            let style = app.imagery.styles.get(&key).await?;
            let image = &style.open.image;
            return tile(
                call,
                &key,
                TileId::at(image.center(), image.zoom_range().0 + ZOOMS_TO_FILL),
                Format::WEBP.into(),
            )
            .await;
        }
        let mut first = None;
        let is_picture = |asset: &_| PreviewKind::of_asset(asset).is_some_and(|kind| kind != PreviewKind::Text);
        let files = scope.files(&app.lookups).await?;
        files.each_file(&app.store, |_, asset| first = first.take().or(Some(asset).filter(is_picture))).await?;
        let asker = Asker { organization_id: &self.organization_id, link_id: &self.organization_id };
        let preview = app.previews.get(asker, &first.ok_or_else(none)?, 1, THUMBNAIL_WIDTH, &scope.limits).await?;
        call.meter("tiles", 1);
        Ok(preview)
    }
}
