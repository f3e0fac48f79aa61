use postern_store::{DocumentKind, TargetType};

use crate::engine::Export;
use crate::engine::content::documents::Draft;
use crate::engine::links::terms::{NewLink, Terms};
use crate::prelude::*;

operation! {
    host: Postern,
    id: "share.content.create",
    summary: "Store a document and make a link to it, in one step",
    tier: ShareExport,
    scope: "shares:write",
    handler: handle,
    exports: |input| Export::Content(input.project_id.0.clone()),
    produces: &["document", "share_link"],
    large_body: true,
}

#[derive(Deserialize, JsonSchema)]
struct Content {
    kind: DocumentKind,
    /// As for `documents.create`.
    body: serde_json::Value,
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

async fn handle(call: &mut Call, input: Input) -> Result<NewLink> {
    let Content { kind, body, name } = input.content;
    let label = input.terms.label.clone().map(String::from).filter(|label| !label.is_empty());
    let name = name.map(String::from).or(label).unwrap_or_else(|| "Document".into());
    let draft = Draft { kind, name, body, attachments: Vec::new() };
    draft.check("content.body")?;
    let agreed = input.terms.agree(call, TargetType::Document).await?;
    let document = draft.create(call, agreed.project_id()).await?;
    agreed.create(call, &document.id).await
}
