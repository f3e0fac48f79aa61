use postern_engine::catalog::NewProfile;
use postern_engine::prelude::*;
use postern_raster::StyleConfig;

operation! {
    host: Postern,
    id: "visualization.profile.create",
    summary: "Save a way to draw an item",
    tier: Compute,
    scope: "items:write",
    access: |input| Editor::of(&input.item_id),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    item_id: Id,
    /// Unique for the item. Those who open a link to it see the name.
    name: Text<1, 256>,
    #[serde(rename = "type")]
    kind: ProfileKind,
    config: StyleConfig,
    /// Draw only the assets with this key, name or id.
    asset_key: Option<Short>,
    /// Use it when a call names no profile.
    is_default: Option<bool>,
    sort_order: Option<Rank>,
    /// Only stored. `user` unless given.
    layer: Option<ProfileLayer>,
}

async fn handle(call: &mut Call, item: Authorized<Item, Editor>, input: Input) -> Result<Profile> {
    let profile = NewProfile {
        name: input.name.0,
        kind: input.kind,
        config: input.config,
        asset_key: input.asset_key.map(String::from),
        is_default: input.is_default.unwrap_or(false),
        sort_order: input.sort_order.map_or(0, |rank| rank.0),
        layer: input.layer.unwrap_or(ProfileLayer::User),
    };
    item.add_profile(call, profile).await
}
