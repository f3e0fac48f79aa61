use postern_engine::imagery::{StyleChoice, TileJson};
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "items.tile.tilejson",
    summary: "Describe an item as a map layer, with a tile URL for the caller",
    tier: Read,
    scope: "items:read",
    access: |input| Viewer::of(&input.item_id),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    item_id: Id,
    /// A profile's id or name, or a built-in name.
    profile: Option<Short>,
    /// Draw only the assets with this key, name or id.
    asset_key: Option<Short>,
}

async fn handle(_: &mut Call, item: Authorized<Item, Viewer>, input: Input) -> Result<TileJson> {
    item.tilejson(StyleChoice::new(input.profile, input.asset_key)).await
}
