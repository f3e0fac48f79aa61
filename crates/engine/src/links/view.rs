//! Viewing what a link shares: its description, its map, and the count of views.

use postern_kernel::{JsonText, Problem, Raw, Result};
use postern_raster::{Format, TileId};
use postern_store::{EventKind, Link, LinkStatus, Permission, TargetType, Timestamp};
use schemars::JsonSchema;
use serde::Serialize;

use super::redemption::{ForBrowsing, ForTiles, ForView, Redeemed, refused};
use super::target::{self, Target};
use crate::catalog;
use crate::grants::Grant;
use crate::imagery::{LayerSummary, Scope, StyleChoice, StyleKey, TileJson, no_tiles};
use crate::state::{Call, Postern, transaction};

#[derive(Serialize, JsonSchema)]
pub struct SharedView {
    /// `view` too while the organization has downloads turned off.
    permission: Permission,
    /// The link lists and shows what its target holds.
    browse: bool,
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
    async fn scope(&self, app: &Postern) -> Result<Option<Scope>> {
        let link = self.link();
        match (link.target_type, self.resolved.item_revision) {
            (TargetType::Item, Some(revision)) => Ok(Some(Scope::of_item(&link.target_id, revision))),
            _ if !self.may_browse() => {
                Err(Problem::forbidden("browse_not_allowed", "This link does not show what its target holds"))
            }
            (TargetType::Collection, _) => {
                Ok(Some(Scope::of_collection(app.lookups.contents.read(link.target_id.clone()).await?)))
            }
            _ => Ok(None),
        }
    }

    async fn style_key(&self, app: &Postern, choice: StyleChoice) -> Result<StyleKey> {
        let kind = self.link().target_type;
        if kind != TargetType::Item && choice.layer.is_none() {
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
        Ok(StyleKey { scope: self.scope(app).await?.ok_or_else(|| Problem::not_found("Layer"))?, choice })
    }
}

impl Redeemed<ForBrowsing> {
    pub async fn layers(&self, call: &mut Call) -> Result<Vec<LayerSummary>> {
        let app = call.host();
        let Some(scope) = self.scope(&app).await? else { return Ok(Vec::new()) };
        Ok(app.imagery.images.layers(&scope).await?.summaries())
    }
}

/// Their operations must declare that they meter `views`.
impl Redeemed<ForView> {
    /// Shows the target, and counts the view.
    pub async fn view(&self, call: &mut Call) -> Result<SharedView> {
        let downloads = self.may_download().is_ok();
        let target = target::describe(&call.host(), &self.resolved, self.may_browse()).await?;
        let link = self.count_view(call).await?;
        Ok(SharedView {
            permission: if downloads { Permission::Download } else { Permission::View },
            browse: self.may_browse(),
            target_type: link.target_type,
            target,
            remaining_views: link.remaining_views(),
            remaining_downloads: link.remaining_downloads(),
            label: link.label,
        })
    }

    /// As [`Self::view`], with a grant for the rest of the visit.
    pub async fn visit(&self, call: &mut Call) -> Result<(SharedView, VisitGrant)> {
        let app = call.host();
        let grant = self.current_grant(app.now());
        Ok((self.view(call).await?, VisitGrant { text: grant.seal(&app.sealer), expires_at: grant.expires_at }))
    }

    pub async fn tilejson(&self, call: &mut Call, style: StyleChoice) -> Result<TileJson> {
        let app = call.host();
        let key = self.style_key(&app, style).await?;
        let style = app.imagery.styles.get(&key).await?;
        // The tile URL is a whole visit, which must not be free where visits are limited.
        if self.link().max_views.is_some() {
            self.count_view(call).await?;
        }
        let grant = Grant { tiles_only: true, ..self.current_grant(app.now()) };
        Ok(TileJson::new(
            &style,
            &app.url(&format!("/s/_tiles/{}", grant.seal(&app.sealer))),
            &key.choice,
            grant.expires_at,
        ))
    }

    /// Counts a view, unless the call is part of one. Returns the link as it then stands.
    async fn count_view(&self, call: &mut Call) -> Result<Link> {
        if self.grant.is_some() || call.transfer().head {
            return Ok(self.link().clone());
        }
        let (now, address) = (call.host().now(), call.address());
        let tx = transaction(call).await?;
        let link = tx.lock::<Link>(&self.link().id).await?.filter(|link| link.status(now) == LinkStatus::Active);
        let mut link = link.ok_or_else(refused)?;
        link.access_count += 1;
        link.last_accessed_at = Some(now);
        tx.save_link_counts(&link).await?;
        tx.insert(&self.resolved.event(EventKind::View, address, now)).await?;
        call.meter("views", 1);
        Ok(link)
    }
}

impl Redeemed<ForTiles> {
    /// The operation must declare that it meters `tiles`.
    pub async fn tile(&self, call: &mut Call, style: StyleChoice, id: TileId, format: Format) -> Result<Raw> {
        let key = self.style_key(&call.host(), style).await?;
        catalog::tile(call, &key, id, format).await
    }
}
