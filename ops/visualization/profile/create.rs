use postern_raster::StyleConfig;
use postern_store::{Item, Json, Profile, ProfileKind, ProfileLayer};
use serde_json::Value;

use crate::engine::content::{imagery, profiles};
use crate::prelude::*;

operation! {
    host: Postern,
    id: "visualization.profile.create",
    summary: "Save a way to draw an item",
    tier: Compute,
    scope: "items:write",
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

async fn handle(call: &mut Call, input: Input) -> Result<Profile> {
    let (app, item) = (call.host(), access::write::<Item>(call, &input.item_id).await?);
    // A profile that cannot be drawn is refused now, not when a recipient opens it.
    let image = imagery::open(&app, &item.id, input.asset_key.as_deref()).await?;
    imagery::compile(&app, &image, profiles::raster_kind(input.kind), input.config.clone(), "config.").await?;
    let Ok(Value::Object(config)) = serde_json::to_value(&input.config) else {
        return Err(Problem::internal("the config is not an object"));
    };
    let profile = Profile {
        id: new_id(),
        item_id: item.id,
        name: input.name.0,
        layer: input.layer.unwrap_or(ProfileLayer::User),
        kind: input.kind,
        config: Json(config),
        asset_key: input.asset_key.map(String::from),
        is_default: input.is_default.unwrap_or(false),
        sort_order: input.sort_order.map_or(0, |rank| rank.0),
        created_by: access::author(call)?,
        created_at: app.now(),
        updated_at: app.now(),
    };
    let mut item: Item = access::lock(call, &profile.item_id).await?;
    item.touch(app.now());
    let tx = call.transaction().await?;
    tx.save(&item).await?;
    if !tx.insert_if_new(&profile).await? {
        return Err(Problem::conflict("name_taken", "The item has a profile of this name"));
    }
    if profile.is_default {
        tx.set_default_profile(&item.id, &profile.id).await?;
    }
    Ok(profile)
}
