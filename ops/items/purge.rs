use postern_engine::erasure::{PurgeCondition, Purgeable, ToPurge};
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
    #[serde(flatten)]
    condition: PurgeCondition,
}

async fn handle(call: &mut Call, item: Purgeable<Item>, input: Input) -> Result<Done> {
    item.purge(call, input.condition).await.map(Done::with)
}
