//! What a link shows when it may be browsed: its files, their previews, and what its layers hold.

use std::sync::Arc;

use postern_kernel::{JsonText, Problem, Raw, Result};
use postern_raster::Place;
use postern_store::{Asset, ContentKind, Item, TargetType};

use super::redemption::{ForBrowsing, Redeemed};
use crate::imagery::{Geometry, Measurement, PointValues, Scope};
use crate::previews::{Asker, revealed_by_preview};
use crate::state::{Call, Postern};
use crate::tree::{ListedFile, Listing, ListingRequest, Tree};

impl<P> Redeemed<P> {
    /// A file of the target. Any other is a 404.
    pub(super) async fn asset(&self, app: &Postern, id: &str) -> Result<Asset> {
        let (target_id, absent) = (&self.link().target_id, || Problem::not_found("File"));
        let asset: Asset = app.store.get(id).await?.ok_or_else(absent)?;
        let item: Item = app.store.get(&asset.item_id).await?.ok_or_else(absent)?;
        let within = item.id == *target_id || item.collection_id.as_ref() == Some(target_id);
        if within && item.is_live(app.now()) { Ok(asset) } else { Err(absent()) }
    }
}

impl Redeemed<ForBrowsing> {
    /// A document holds no files.
    pub async fn list(&self, call: &mut Call, request: ListingRequest) -> Result<Listing> {
        let app = call.host();
        let tree = match self.scope(&app).await? {
            Some(scope) => tree_of(&app, &self.link().organization_id, &scope).await?,
            None => Arc::default(),
        };
        let listing = tokio::task::spawn_blocking(move || tree.list(request)).await.map_err(Problem::internal)??;
        Ok(listing.showing(self.shows()))
    }

    /// The operation must declare that it meters `tiles`.
    pub async fn preview(&self, call: &mut Call, asset_id: &str, page: u32, width: u32) -> Result<Raw> {
        let app = call.host();
        let asset = self.asset(&app, asset_id).await?;
        revealed_by_preview(&asset).into_iter().flatten().try_for_each(|kind| self.require_shown(kind))?;
        let asker = Asker { organization_id: &self.link().organization_id, link_id: &self.link().id };
        let preview = app.previews.get(asker, &asset, page, width, &self.limits).await?;
        if !call.transfer().head {
            call.meter("tiles", 1);
        }
        Ok(preview)
    }

    /// A GeoJSON FeatureCollection. The operation must declare that it meters `tiles`, as must the next two.
    pub async fn features(&self, call: &mut Call, layer: &str) -> Result<JsonText> {
        let app = call.host();
        self.require_shown(ContentKind::Vectors)?;
        call.meter("tiles", 1);
        let scope = self.scope_of_image(&app, true).await?;
        app.imagery
            .images
            .layers(&scope)
            .await?
            .vector(layer)?
            .features(&app.imagery, &app.large_values, &self.link().organization_id, &scope.limits)
            .await
    }

    pub async fn values_at(&self, call: &mut Call, layer: Option<&str>, place: Place) -> Result<PointValues> {
        self.require_shown(ContentKind::Maps)?;
        call.meter("tiles", 1);
        let (app, area) = (call.host(), self.limits.for_values()?);
        let (images, scope) = (&app.imagery.images, self.scope_of_image(&app, layer.is_some()).await?);
        images.values_at(images.of_layer(&scope, layer).await?, place, area).await
    }

    /// Where no image is meant, it gives only the length or the area.
    pub async fn measure(
        &self,
        call: &mut Call,
        layer: Option<&str>,
        geometry: Geometry,
        base: Option<f64>,
    ) -> Result<Measurement> {
        call.meter("tiles", 1);
        let (app, area) = (call.host(), self.limits.for_values()?);
        let (images, mut open) = (&app.imagery.images, None);
        if layer.is_some() || self.link().target_type == TargetType::Item {
            let scope = self.scope_of_image(&app, layer.is_some()).await?;
            let layers = images.layers(&scope).await?;
            let has_map = !layers.all.is_empty() && self.shows().contains(&ContentKind::Maps);
            if layer.map_or(has_map, |id| !layers.is_vector(id)) {
                self.require_shown(ContentKind::Maps)?;
                open = Some(images.of_layer(&scope, layer).await?);
            }
        }
        images.measure(&self.link().id, open, geometry, base, area).await
    }
}

/// All who browse a target share one, for as long as its files stay the same.
async fn tree_of(app: &Postern, owner: &str, scope: &Scope) -> Result<Arc<Tree>> {
    let in_area = app.imagery.in_area(scope).await?;
    let file_set = scope.files(&app.lookups).await?;
    let make = async {
        let (layers, mut files) = (app.imagery.images.layers(scope).await?, Vec::new());
        let add = |folder: &str, asset: Asset| {
            if in_area.as_ref().is_none_or(|in_area| in_area.bounds_of(&asset.id).is_some()) {
                files.push(ListedFile::new(folder, asset, &scope.limits));
            }
        };
        file_set.each_file(&app.store, add).await?;
        tokio::task::spawn_blocking(move || Tree::new(files, &layers)).await.map_err(Problem::internal)
    };
    app.large_values.get(owner, file_set.version(), make, Tree::holding).await
}
