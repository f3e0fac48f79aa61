use postern_engine::catalog::MemberTileGrant;
use postern_engine::imagery::{StyleChoice, TILE_MEDIA_TYPES, TileRequest};
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "items.tile.fetch",
    summary: "Render a tile for the URL that items.tile.tilejson gave",
    tier: Read,
    scope: "items:read",
    access: |input| MemberTileGrant(input.grant.clone()),
    handler: handle,
    traffic: &Traffic::Tiles,
    meters: &["tiles"],
    media_types: TILE_MEDIA_TYPES,
    unlisted: true,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    grant: Secret,
    #[serde(flatten)]
    tile: TileRequest,
    asset_key: Option<Short>,
}

async fn handle(call: &mut Call, item: Authorized<Item, Viewer>, input: Input) -> Result<Raw> {
    let (tile, format) = (input.tile.tile()?, input.tile.format());
    item.tile(call, StyleChoice::new(input.tile.profile, input.asset_key), tile, format).await
}
