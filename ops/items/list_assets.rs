use postern_store::{Asset, Item};

use crate::prelude::*;

operation! {
    host: Postern,
    id: "items.list_assets",
    summary: "List an item's files",
    tier: Read,
    scope: "items:read",
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    item_id: Id,
}

async fn handle(call: &mut Call, input: Input) -> Result<List<Asset>> {
    let item: Item = access::read(call, &input.item_id).await?;
    Ok(call.host().store.assets(&item.id).await?.into_iter().collect())
}
