use postern_engine::imagery::{StyleChoice, WMTS_MEDIA_TYPES};
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "items.tile.wmts_capabilities",
    summary: "Describe an item as a WMTS 1.0.0 layer, with a tile URL for the caller",
    tier: Read,
    scope: "items:read",
    access: |input| Viewer::of(&input.item_id),
    handler: handle,
    media_types: WMTS_MEDIA_TYPES,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    item_id: Id,
    /// A profile's id or name, or a built-in name.
    profile: Option<Short>,
    /// Ignored: URLs are under the public URL.
    #[serde(rename = "base_url")]
    _base_url: Option<Prose>,
    /// Ignored: the tile URL carries a grant, never a key.
    #[serde(rename = "key")]
    _key: Option<Secret>,
}

async fn handle(_: &mut Call, item: Authorized<Item, Viewer>, input: Input) -> Result<Raw> {
    Ok(item.tilejson(StyleChoice::new(input.profile, None)).await?.wmts_capabilities())
}
