use postern_store::{Asset, Item};

use crate::prelude::*;

operation! {
    host: Postern,
    id: "items.get",
    summary: "Show an item and its assets",
    tier: Read,
    scope: "items:read",
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    item_id: Id,
}

#[derive(Serialize, JsonSchema)]
struct Output {
    item: Item,
    assets: Vec<Asset>,
}

async fn handle(call: &mut Call, input: Input) -> Result<Output> {
    let item: Item = access::read(call, &input.item_id).await?;
    Ok(Output { assets: call.host().store.assets(&item.id).await?, item })
}
