use postern_engine::imagery::{StyleChoice, WMTS_MEDIA_TYPES};
use postern_engine::links::{ForTiles, LinkCredentials, Redeemed};
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "share.wmts",
    summary: "Answer the wmts URL that share.tilejson gave",
    tier: Read,
    scope: "shares:read",
    access: |input| input.credentials.redeem(ForTiles),
    handler: handle,
    traffic: &Traffic::Tiles,
    media_types: WMTS_MEDIA_TYPES,
    unlisted: true,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    #[serde(flatten)]
    credentials: LinkCredentials,
    profile: Option<Short>,
    layer: Option<Short>,
}

async fn handle(call: &mut Call, link: Redeemed<ForTiles>, input: Input) -> Result<Raw> {
    link.wmts_capabilities(call, StyleChoice::of_layer(input.profile, input.layer)).await
}
