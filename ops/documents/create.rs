use postern_engine::catalog::Draft;
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "documents.create",
    summary: "Store a text, an image URL or a JSON document. It cannot be changed",
    tier: Compute,
    scope: "documents:write",
    access: |input| Editor::of(&input.project_id),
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
    body: JsonText,
    /// Items of the same project. No link to the document reveals them.
    #[schemars(length(max = 100))]
    attachments: Option<Vec<Id>>,
}

async fn handle(call: &mut Call, project: Authorized<Project, Editor>, input: Input) -> Result<Document> {
    let draft = Draft::new(input.kind, input.name.0, input.body, "body")?;
    project.add_document(call, draft, input.attachments.into_iter().flatten().map(String::from).collect()).await
}
