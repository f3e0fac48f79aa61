use postern_engine::erasure::{PurgeCondition, Purgeable, ToPurge};
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "documents.purge",
    summary: "Erase a document, deleted or not, for good",
    tier: Destructive,
    scope: "documents:write",
    access: |input| ToPurge::new(&input.document_id),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    document_id: Id,
    #[serde(flatten)]
    condition: PurgeCondition,
}

async fn handle(call: &mut Call, document: Purgeable<Document>, input: Input) -> Result<Done> {
    document.purge(call, input.condition).await.map(Done::with)
}
