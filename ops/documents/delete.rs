use postern_store::Document;

use crate::prelude::*;

operation! {
    host: Postern,
    id: "documents.delete",
    summary: "Delete a document. Its links stop working; its record is kept",
    tier: Destructive,
    scope: "documents:write",
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    document_id: Id,
}

async fn handle(call: &mut Call, input: Input) -> Result<Done> {
    let document = Document { deleted_at: Some(call.host().now()), ..access::edit(call, &input.document_id).await? };
    call.transaction().await?.save(&document).await?;
    Ok(Done::with(document.id))
}
