//! An item as a map, for the members of its project.

use postern_kernel::{Guard, Problem, Raw, Result};
use postern_raster::TileId;
use postern_store::Item;

use crate::access::{self, Authorized, Viewer, authorize_as, present};
use crate::grants::MemberGrant;
use crate::imagery::{Encoding, Scope, StyleChoice, StyleKey, TileJson};
use crate::secrets::Secret;
use crate::state::{Call, Postern};

/// The item that a tile URL is for, while whoever was handed the URL may still view it.
pub struct MemberTileGrant(pub Secret);

fn refused() -> Problem {
    Problem::new(401, "invalid_grant", "Invalid or expired grant")
}

fn open_grant(app: &Postern, grant: &Secret) -> Result<MemberGrant> {
    MemberGrant::open(&app.sealer, grant.expose(), app.now()).ok_or_else(refused)
}

impl Guard<Postern> for MemberTileGrant {
    const PUBLIC: bool = true;

    type Permit = Authorized<Item, Viewer>;
    type Proof = Self::Permit;

    async fn authorize(self, call: &mut Call) -> Result<Self::Permit> {
        let app = call.host();
        let grant = open_grant(&app, &self.0)?;
        let member = access::principal(call, &grant.credential).await?.ok_or_else(refused)?;
        authorize_as(call, member, present(app.store.get(&grant.item_id).await?)?).await
    }

    async fn clear(permit: Self::Permit, _: &mut Call) -> Result<Self::Proof> {
        Ok(permit)
    }
}

impl<R> Authorized<Item, R> {
    fn style_key(&self, choice: StyleChoice) -> StyleKey {
        StyleKey { scope: Scope::of(self), choice }
    }

    /// The operation must declare that it meters `tiles`.
    pub async fn tile(&self, call: &mut Call, style: StyleChoice, id: TileId, format: Encoding) -> Result<Raw> {
        tile(call, &self.style_key(style), id, format).await
    }

    /// Its tile URL is the caller's own.
    pub async fn tilejson(&self, style: StyleChoice) -> Result<TileJson> {
        self.describe_map(style, MemberGrant::new(self.caller.secret_hash.clone(), self.id.clone(), self.app.now()))
            .await
    }

    /// Its tile URL ends when `grant` does, which cannot renew itself.
    pub async fn tilejson_under(&self, grant: &Secret, style: StyleChoice) -> Result<TileJson> {
        self.describe_map(style, open_grant(&self.app, grant)?).await
    }

    async fn describe_map(&self, style: StyleChoice, grant: MemberGrant) -> Result<TileJson> {
        let (app, key) = (&self.app, self.style_key(style));
        let route = app.url(&format!("/s/_items/{}", grant.seal(&app.sealer)));
        app.imagery.describe(&key, &route, grant.expires_at).await
    }
}

/// For a caller who has been authorized. A tile wholly outside the layer or the area costs only its bytes.
pub(crate) async fn tile(call: &mut Call, style: &StyleKey, id: TileId, format: Encoding) -> Result<Raw> {
    let app = call.host();
    let tile = app.imagery.tiles.get(app.imagery.styles.get(style).await?, &style.scope.limits, id, format).await?;
    if !call.transfer().head && !tile.is_outside {
        call.meter("tiles", 1);
    }
    Ok(Raw::new(tile.media_type, tile.bytes))
}
