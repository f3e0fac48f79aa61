use postern_engine::erasure::{PurgeCondition, Purgeable, ToPurge};
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "collections.purge",
    summary: "Erase a collection, deleted or not, with the items in it and their files, for good",
    tier: Destructive,
    scope: "collections:write",
    access: |input| ToPurge::new(&input.collection_id),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    collection_id: Id,
    #[serde(flatten)]
    condition: PurgeCondition,
}

async fn handle(call: &mut Call, collection: Purgeable<Collection>, input: Input) -> Result<Done> {
    collection.purge(call, input.condition).await.map(Done::with)
}
