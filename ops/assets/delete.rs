use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "assets.delete",
    summary: "Take one file out of an item, and erase it",
    tier: Destructive,
    scope: "items:write",
    access: |input| Editor::of(&input.item_id),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    item_id: Id,
    asset_id: Id,
}

async fn handle(call: &mut Call, item: Authorized<Item, Editor>, input: Input) -> Result<Done> {
    item.erase_asset(call, &input.asset_id).await?;
    Ok(Done::with(input.asset_id))
}
