use postern_store::Document;

use crate::prelude::*;

operation! {
    host: Postern,
    id: "documents.list",
    summary: "List a project's documents without their bodies, newest first",
    tier: Read,
    scope: "documents:read",
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    project_id: Id,
    /// 100 unless given.
    limit: Option<Limit>,
    offset: Option<Offset>,
}

async fn handle(call: &mut Call, input: Input) -> Result<List<Document>> {
    let project = access::project(call, &input.project_id, Role::Viewer).await?;
    let (items, total) = call.host().store.documents(&project.id, window(input.limit, input.offset)).await?;
    Ok(List { items, total })
}
