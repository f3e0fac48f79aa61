use postern_engine::imagery::{StyleChoice, TILE_MEDIA_TYPES, TileRequest};
use postern_engine::links::{ForTiles, LinkCredentials, Redeemed};
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "share.tile.render",
    summary: "Render a map tile of a shared image",
    tier: Read,
    scope: "shares:read",
    access: |input| input.credentials.redeem(ForTiles),
    handler: handle,
    traffic: &Traffic::Tiles,
    meters: &["tiles"],
    media_types: TILE_MEDIA_TYPES,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    #[serde(flatten)]
    credentials: LinkCredentials,
    #[serde(flatten)]
    tile: TileRequest,
    /// An id from `share.layers`. Required unless the link is to an item.
    layer: Option<Short>,
}

async fn handle(call: &mut Call, link: Redeemed<ForTiles>, input: Input) -> Result<Raw> {
    let (tile, format) = (input.tile.tile()?, input.tile.format());
    link.tile(call, StyleChoice::of_layer(input.tile.profile, input.layer), tile, format).await
}
