use postern_engine::prelude::*;
use postern_raster::{ProfileKind, StyleConfig};

operation! {
    host: Postern,
    id: "visualization.profiles.list",
    summary: "List an item's saved profiles, and the built-in ones that its bands allow",
    tier: Read,
    scope: "items:read",
    access: |input| Viewer::of(&input.item_id),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    item_id: Id,
}

#[derive(Serialize, JsonSchema)]
struct Builtin {
    name: &'static str,
    title: &'static str,
    #[serde(rename = "type")]
    kind: ProfileKind,
    config: StyleConfig,
}

#[derive(Serialize, JsonSchema)]
struct Output {
    #[serde(flatten)]
    saved: List<Profile>,
    /// Empty if the item has no tiles.
    builtin: Vec<Builtin>,
}

async fn handle(_: &mut Call, item: Authorized<Item, Viewer>, _: Input) -> Result<Output> {
    let builtin = item.builtin_profiles().await?.into_iter();
    let builtin = builtin.map(|it| Builtin { name: it.name, title: it.title, kind: it.kind, config: it.config });
    Ok(Output { builtin: builtin.collect(), saved: item.saved_profiles().await?.into_iter().collect() })
}
