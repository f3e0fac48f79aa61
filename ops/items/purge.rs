use postern_engine::erasure::{Purgeable, ToPurge};
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "items.purge",
    summary: "Erase an item, deleted or not, with its files, for good",
    tier: Destructive,
    scope: "items:write",
    access: |input| ToPurge::new(&input.item_id),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    item_id: Id,
}

async fn handle(call: &mut Call, item: Purgeable<Item>, _: Input) -> Result<Done> {
    item.purge(call).await.map(Done::with)
}
