use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "documents.delete",
    summary: "Delete a document. Its links stop working; its record is kept",
    tier: Destructive,
    scope: "documents:write",
    access: |input| Editor::of(&input.document_id),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    document_id: Id,
}

async fn handle(call: &mut Call, document: Authorized<Document, Editor>, _: Input) -> Result<Done> {
    document.delete(call).await?;
    Ok(Done::with(&document.id))
}
