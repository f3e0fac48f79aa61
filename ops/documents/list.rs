use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "documents.list",
    summary: "List a project's documents without their bodies, newest first",
    tier: Read,
    scope: "documents:read",
    access: |input| Viewer::of(&input.project_id),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    project_id: Id,
    /// 100 unless given.
    limit: Option<Limit>,
    offset: Option<Offset>,
}

async fn handle(_: &mut Call, project: Authorized<Project, Viewer>, input: Input) -> Result<List<Document>> {
    project.documents(window(input.limit, input.offset)).await
}
