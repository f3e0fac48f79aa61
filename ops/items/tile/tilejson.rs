use postern_store::Item;

use crate::engine::access::grants;
use crate::engine::content::imagery;
use crate::engine::content::profiles::LookKey;
use crate::engine::content::tilejson::TileJson;
use crate::prelude::*;

operation! {
    host: Postern,
    id: "items.tile.tilejson",
    summary: "Describe an item as a map layer, with a tile URL for the caller",
    tier: Read,
    scope: "items:read",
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

async fn handle(call: &mut Call, input: Input) -> Result<TileJson> {
    let (app, item) = (call.host(), access::read::<Item>(call, &input.item_id).await?);
    let mut key = LookKey::of_item(&item, input.profile);
    key.asset_key = input.asset_key.clone().map(String::from);
    let look = imagery::look(&app, key).await?;
    let (grant, expires_at) = grants::member_grant(call, &item)?;
    Ok(TileJson::new(&look, &app.url(&format!("/s/_items/{grant}")), input.asset_key.as_deref(), expires_at))
}
