use postern_store::{Document, DocumentKind};

use crate::engine::content::documents::Draft;
use crate::prelude::*;

operation! {
    host: Postern,
    id: "documents.create",
    summary: "Store a text, an image URL or a JSON document. It cannot be changed",
    tier: Compute,
    scope: "documents:write",
    handler: handle,
    produces: &["document"],
    large_body: true,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    project_id: Id,
    kind: DocumentKind,
    name: Name,
    /// Markdown for `text`; a URL, which the server never fetches, for `image`; JSON for the other kinds.
    body: serde_json::Value,
    /// Items of the same project. No link to the document reveals them.
    #[schemars(length(max = 100))]
    attachments: Option<Vec<Id>>,
}

async fn handle(call: &mut Call, input: Input) -> Result<Document> {
    let project = access::project(call, &input.project_id, Role::Editor).await?;
    let attachments = input.attachments.into_iter().flatten().map(String::from).collect();
    let draft = Draft { kind: input.kind, name: input.name.0, body: input.body, attachments };
    draft.check("body")?;
    draft.create(call, &project.id).await
}
