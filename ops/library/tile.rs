use postern_engine::catalog::{OnTarget, Target, Trial};
use postern_engine::imagery::{TILE_MEDIA_TYPES, TileRequest};
use postern_engine::prelude::*;
use postern_raster::StyleConfig;
use serde_json::json;

operation! {
    host: Postern,
    id: "library.tile",
    summary: "Render a tile of a collection's or an item's layer as a link would show it, or in a style that is not saved",
    tier: Read,
    scope: "items:read",
    access: |input| input.target.clone(),
    handler: handle,
    meters: &["tiles"],
    media_types: TILE_MEDIA_TYPES,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    #[serde(flatten)]
    target: OnTarget,
    #[serde(flatten)]
    tile: TileRequest,
    #[serde(flatten)]
    trial: Trial,
    /// In place of `profile`: what `visualization.profile.create` would be given.
    style: Option<Style>,
}

#[derive(Deserialize, JsonSchema)]
struct Style {
    #[serde(rename = "type")]
    kind: ProfileKind,
    config: StyleConfig,
}

async fn handle(call: &mut Call, target: Authorized<Target, Viewer>, input: Input) -> Result<Raw> {
    if input.style.is_some() && input.tile.profile.is_some() {
        return Err(Problem::invalid("profile", "Give this or style, not both"));
    }
    let (tile, unsaved) =
        ((input.tile.tile()?, input.tile.format()), input.style.map(|it| (it.kind, json!(it.config).to_string())));
    target.tile(call, (input.tile.profile, unsaved), input.trial, tile).await
}
