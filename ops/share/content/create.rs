use postern_engine::catalog::Draft;
use postern_engine::links::{ClearedContent, ExportContent, NewLink, Terms};
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "share.content.create",
    summary: "Store a document and make a link to it, in one step",
    tier: ShareExport,
    scope: "shares:write",
    access: |input| ExportContent(input.project_id.0.clone()),
    handler: handle,
    produces: &["document", "share_link"],
    large_body: true,
}

#[derive(Deserialize, JsonSchema)]
struct Content {
    kind: DocumentKind,
    /// As for `documents.create`.
    body: JsonText,
    /// The link's label unless given.
    name: Option<Name>,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    project_id: Id,
    content: Content,
    #[serde(flatten)]
    terms: Terms,
}

async fn handle(call: &mut Call, project: ClearedContent, input: Input) -> Result<NewLink> {
    let Content { kind, body, name } = input.content;
    let label = input.terms.label.clone().map(String::from).filter(|label| !label.is_empty());
    let name = name.map(String::from).or(label).unwrap_or_else(|| "Document".into());
    project.share(call, Draft::new(kind, name, body, "content.body")?, input.terms).await
}
