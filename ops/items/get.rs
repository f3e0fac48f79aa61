use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "items.get",
    summary: "Show an item and its assets",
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
struct Output {
    item: Item,
    assets: Vec<Asset>,
}

async fn handle(_: &mut Call, item: Authorized<Item, Viewer>, _: Input) -> Result<Output> {
    Ok(Output { assets: item.assets().await?, item: item.into_record() })
}
