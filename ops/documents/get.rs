use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "documents.get",
    summary: "Show a document with its body",
    tier: Read,
    scope: "documents:read",
    access: |input| Viewer::of(&input.document_id),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    document_id: Id,
}

#[derive(Serialize, JsonSchema)]
struct Output {
    #[serde(flatten)]
    document: Document,
    /// A string for `text` and `image`, and any JSON for the other kinds.
    body: JsonText,
}

async fn handle(_: &mut Call, document: Authorized<Document, Viewer>, _: Input) -> Result<Output> {
    Ok(Output { body: document.body().await?, document: document.into_record() })
}
