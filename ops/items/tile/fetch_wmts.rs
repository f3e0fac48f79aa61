use postern_engine::catalog::MemberTileGrant;
use postern_engine::imagery::{StyleChoice, WMTS_MEDIA_TYPES};
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "items.tile.fetch_wmts",
    summary: "Answer the wmts URL that items.tile.tilejson gave",
    tier: Read,
    scope: "items:read",
    access: |input| MemberTileGrant(input.grant.clone()),
    handler: handle,
    traffic: &Traffic::Tiles,
    media_types: WMTS_MEDIA_TYPES,
    unlisted: true,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    grant: Secret,
    profile: Option<Short>,
    asset_key: Option<Short>,
}

async fn handle(_: &mut Call, item: Authorized<Item, Viewer>, input: Input) -> Result<Raw> {
    let style = StyleChoice::new(input.profile, input.asset_key);
    Ok(item.tilejson_under(&input.grant, style).await?.wmts_capabilities())
}
