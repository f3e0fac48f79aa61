use postern_engine::imagery::{StyleChoice, TILE_MEDIA_TYPES, TileRequest};
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "items.tile.wmts_get_tile",
    summary: "Render a WMTS tile of an item: z is its matrix, x its column and y its row",
    tier: Read,
    scope: "items:read",
    access: |input| Viewer::of(&input.item_id),
    handler: handle,
    meters: &["tiles"],
    media_types: TILE_MEDIA_TYPES,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    item_id: Id,
    #[serde(flatten)]
    tile: TileRequest,
}

async fn handle(call: &mut Call, item: Authorized<Item, Viewer>, input: Input) -> Result<Raw> {
    let (tile, format) = (input.tile.tile()?, input.tile.format());
    item.tile(call, StyleChoice::new(input.tile.profile, None), tile, format).await
}
