//! Viewing what a link shares: its description, its map, and the count of views.

use postern_kernel::{JsonText, Raw, Result};
use postern_raster::{Format, TileId};
use postern_store::{EventKind, Link, LinkStatus, Permission, TargetType, Timestamp};
use schemars::JsonSchema;
use serde::Serialize;

use super::redemption::{ForTiles, ForView, Redeemed, refused};
use super::target::{self, Target};
use crate::catalog;
use crate::fields::Short;
use crate::grants::Grant;
use crate::imagery::{StyleChoice, StyleKey, TileJson, no_tiles};
use crate::state::{Call, transaction};

#[derive(Serialize, JsonSchema)]
pub struct SharedView {
    /// `view` too while the organization has downloads turned off.
    permission: Permission,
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
    fn style_key(&self, profile: Option<Short>) -> Result<StyleKey> {
        let link = self.link();
        let Some(revision) = self.resolved.item_revision.filter(|_| link.target_type == TargetType::Item) else {
            let kind = link.target_type.as_str();
            return Err(no_tiles(format!("There is no map: the link is to a {kind}, not to a raster item.")));
        };
        Ok(StyleKey { item_id: link.target_id.clone(), revision, choice: StyleChoice::new(profile, None) })
    }
}

/// Their operations must declare that they meter `views`.
impl Redeemed<ForView> {
    /// Shows the target, and counts the view.
    pub async fn view(&self, call: &mut Call) -> Result<SharedView> {
        let downloads = self.may_download().is_ok();
        let target = target::describe(&call.host(), &self.resolved, downloads).await?;
        let link = self.count_view(call).await?;
        Ok(SharedView {
            permission: if downloads { Permission::Download } else { Permission::View },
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

    pub async fn tilejson(&self, call: &mut Call, profile: Option<Short>) -> Result<TileJson> {
        let app = call.host();
        let style = app.imagery.styles.get(&self.style_key(profile)?).await?;
        // The tile URL is a whole visit, which must not be free where visits are limited.
        if self.link().max_views.is_some() {
            self.count_view(call).await?;
        }
        let grant = Grant { tiles_only: true, ..self.current_grant(app.now()) };
        Ok(TileJson::new(&style, &app.url(&format!("/s/_tiles/{}", grant.seal(&app.sealer))), None, grant.expires_at))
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
    pub async fn tile(&self, call: &mut Call, profile: Option<Short>, id: TileId, format: Format) -> Result<Raw> {
        catalog::tile(call, &self.style_key(profile)?, id, format).await
    }
}
