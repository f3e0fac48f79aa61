use postern_store::Document;

use crate::engine::content::documents;
use crate::prelude::*;

operation! {
    host: Postern,
    id: "documents.get",
    summary: "Show a document with its body",
    tier: Read,
    scope: "documents:read",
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
    body: serde_json::Value,
}

async fn handle(call: &mut Call, input: Input) -> Result<Output> {
    let document: Document = access::read(call, &input.document_id).await?;
    Ok(Output { body: documents::body(&call.host(), &document.id).await?, document })
}
