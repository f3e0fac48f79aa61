use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "items.list_assets",
    summary: "List an item's files",
    tier: Read,
    scope: "items:read",
    access: |input| Viewer::of(&input.item_id),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    item_id: Id,
}

async fn handle(_: &mut Call, item: Authorized<Item, Viewer>, _: Input) -> Result<List<Asset>> {
    Ok(item.assets().await?.into_iter().collect())
}
