use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "items.delete",
    summary: "Delete an item. Its links stop working; its files are kept until it is purged",
    tier: Destructive,
    scope: "items:write",
    access: |input| Editor::of(&input.item_id),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    item_id: Id,
}

async fn handle(call: &mut Call, item: Authorized<Item, Editor>, _: Input) -> Result<Done> {
    let now = call.host().now();
    let delete = |item: &mut Item| {
        (item.deleted_at, item.lifecycle_state) = (Some(now), Lifecycle::Deleted);
        Ok(())
    };
    Ok(Done::with(item.change(call, None, delete).await?.id))
}
