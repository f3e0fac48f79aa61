//! Viewing what a link shares: its description, its map, and the count of views.

use postern_kernel::{JsonText, Problem, Raw, Result};
use postern_raster::TileId;
use postern_store::{ContentKind, Link, LinkStatus, Permission, TargetType, Timestamp};
use schemars::JsonSchema;
use serde::Serialize;

use super::redemption::{ForLayers, ForTiles, ForView, Redeemed, browse_not_allowed, refused};
use super::target::Target;
use crate::catalog;
use crate::grants::Grant;
use crate::imagery::{Encoding, LayerList, Scope, StyleChoice, StyleKey, TileJson, no_tiles};
use crate::state::{Call, Postern, transaction};

#[derive(Serialize, JsonSchema)]
pub struct SharedView {
    /// `view` too while the organization has downloads turned off.
    permission: Permission,
    /// The link lists and shows what its target holds.
    browse: bool,
    /// The kinds of content that it shows. Other files are only listed.
    shows: Vec<ContentKind>,
    /// It shows only an area of its layers.
    has_area: bool,
    /// Deeper tiles hold no more detail, and there are no values or measurements.
    max_zoom: Option<i64>,
    target_type: TargetType,
    #[schemars(with = "Target")]
    target: JsonText,
    label: Option<String>,
    /// After this one. Null without a limit.
    remaining_views: Option<i64>,
    remaining_downloads: Option<i64>,
}

/// Stands for a link's token and password.
pub struct VisitGrant {
    pub text: String,
    pub expires_at: Timestamp,
}

impl<P> Redeemed<P> {
    /// Where the link's images are. None for a document. Only an item's can be seen without the right to browse.
    pub(super) async fn scope(&self, app: &Postern) -> Result<Option<Scope>> {
        let link = self.link();
        let scope = match (link.target_type, self.resolved.item_revision) {
            (TargetType::Item, Some(revision)) => Scope::of_item(&link.target_id, revision),
            _ if !self.may_browse() => return Err(browse_not_allowed()),
            (TargetType::Collection, _) => Scope::of_collection(&app.lookups, &link.target_id).await?,
            _ => return Ok(None),
        };
        Ok(Some(scope.within(self.limits.clone())))
    }

    /// Where the image is that a call names by `layer`, or means without one.
    pub(super) async fn scope_of_image(&self, app: &Postern, names_layer: bool) -> Result<Scope> {
        let kind = self.link().target_type;
        if kind != TargetType::Item && !names_layer {
            let advice = if kind == TargetType::Collection && self.may_browse() {
                " Name a layer from share.layers."
            } else {
                ""
            };
            return Err(no_tiles(format!(
                "There is no map: the link is to a {}, not to a raster item.{advice}",
                kind.as_str()
            )));
        }
        self.scope(app).await?.ok_or_else(|| Problem::not_found("Layer"))
    }

    async fn style_key(&self, app: &Postern, choice: StyleChoice) -> Result<StyleKey> {
        let scope = self.scope_of_image(app, choice.layer.is_some()).await?;
        self.require_shown(ContentKind::Maps)?;
        Ok(StyleKey { scope, choice })
    }

    /// Its URLs carry `grant`, for tiles only.
    async fn describe_map(&self, app: &Postern, style: StyleChoice, grant: Grant) -> Result<TileJson> {
        let key = self.style_key(app, style).await?;
        if let Some(id) = &key.choice.layer
            && app.imagery.in_area(&key.scope).await?.is_some_and(|shown| !shown.has_layer(id))
        {
            return Err(Problem::not_found("Layer"));
        }
        let route = app.url(&format!("/s/_tiles/{}", Grant { tiles_only: true, ..grant }.seal(&app.sealer)));
        let end = self.link().expires_at.map_or(grant.expires_at, |end| end.min(grant.expires_at));
        app.imagery.describe(&key, &route, end).await
    }
}

impl Redeemed<ForLayers> {
    pub async fn layers(&self, call: &mut Call) -> Result<LayerList> {
        let app = call.host();
        let Some(scope) = self.scope(&app).await? else { return Ok(LayerList::default()) };
        Ok(app.imagery.list_layers(&scope, self.may_browse()).await?.only(self.shows()))
    }
}

/// Their operations must declare that they meter `views`.
impl Redeemed<ForView> {
    /// Shows the target, and counts the view. Unless `list_items`, a folder comes without its items.
    pub async fn view(&self, call: &mut Call, list_items: bool) -> Result<SharedView> {
        let downloads = self.gives_downloads();
        let target = self.describe_target(&call.host(), list_items && self.may_browse()).await?;
        let link = self.count_view(call).await?;
        Ok(SharedView {
            permission: if downloads { Permission::Download } else { Permission::View },
            browse: self.may_browse(),
            shows: self.shows().to_vec(),
            has_area: link.has_area,
            max_zoom: link.max_zoom,
            target_type: link.target_type,
            target,
            remaining_views: link.remaining_views(),
            remaining_downloads: link.remaining_downloads(),
            label: link.label,
        })
    }

    /// As [`Self::view`], with a grant for the rest of the visit.
    pub async fn visit(&self, call: &mut Call, list_items: bool) -> Result<(SharedView, VisitGrant)> {
        let app = call.host();
        let grant = self.current_grant(app.now());
        Ok((
            self.view(call, list_items).await?,
            VisitGrant { text: grant.seal(&app.sealer), expires_at: grant.expires_at },
        ))
    }

    /// With `lasting`, its URLs last as long as the link where they may.
    pub async fn tilejson(&self, call: &mut Call, style: StyleChoice, lasting: bool) -> Result<TileJson> {
        let app = call.host();
        let lasting = self.lasting_grant(app.now()).filter(|_| lasting);
        let mut map = self.describe_map(&app, style, lasting.unwrap_or_else(|| self.current_grant(app.now()))).await?;
        map.lasting = lasting.is_some();
        // The tile URL is a whole visit, which must not be free where visits are limited.
        if self.link().max_views.is_some() {
            self.count_view(call).await?;
        }
        Ok(map)
    }

    /// Counts a view, unless the call is part of one. Returns the link as it then stands.
    async fn count_view(&self, call: &mut Call) -> Result<Link> {
        if self.grant.is_some() || call.transfer().head {
            return Ok(self.link().clone());
        }
        let now = call.host().now();
        let tx = transaction(call).await?;
        let link = tx.lock::<Link>(&self.link().id).await?.filter(|link| link.status(now) == LinkStatus::Active);
        let mut link = link.ok_or_else(refused)?;
        link.access_count += 1;
        link.last_accessed_at = Some(now);
        tx.save_link_counts(&link).await?;
        self.record(call, &link, None).await?;
        call.meter("views", 1);
        Ok(link)
    }
}

impl Redeemed<ForTiles> {
    /// The operation must declare that it meters `tiles`.
    pub async fn tile(&self, call: &mut Call, style: StyleChoice, id: TileId, format: Encoding) -> Result<Raw> {
        let key = self.style_key(&call.host(), style).await?;
        catalog::tile(call, &key, id, format).await
    }

    /// The grant in its tile URL ends when the call's own does.
    pub async fn wmts_capabilities(&self, call: &mut Call, style: StyleChoice) -> Result<Raw> {
        let app = call.host();
        let grant = self.grant.unwrap_or_else(|| self.current_grant(app.now()));
        Ok(self.describe_map(&app, style, grant).await?.wmts_capabilities())
    }
}
