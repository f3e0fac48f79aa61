use postern_raster::{ProfileKind, StyleConfig};
use postern_store::{Item, Profile};

use crate::engine::content::imagery;
use crate::prelude::*;

operation! {
    host: Postern,
    id: "visualization.profiles.list",
    summary: "List an item's saved profiles, and the built-in ones that its bands allow",
    tier: Read,
    scope: "items:read",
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

async fn handle(call: &mut Call, input: Input) -> Result<Output> {
    let (app, item) = (call.host(), access::read::<Item>(call, &input.item_id).await?);
    let builtin = match imagery::open(&app, &item.id, None).await {
        Err(no_tiles) if no_tiles.status() == 400 => Vec::new(),
        open => open?.image.builtin_profiles(),
    };
    let builtin =
        builtin.into_iter().map(|it| Builtin { name: it.name, title: it.title, kind: it.kind, config: it.config });
    Ok(Output { builtin: builtin.collect(), saved: app.store.profiles(&item.id).await?.into_iter().collect() })
}
