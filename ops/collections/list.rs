use postern_engine::catalog::CountedCollection;
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "collections.list",
    summary: "List a project's collections",
    tier: Read,
    scope: "collections:read",
    access: |input| Viewer::of(&input.project_id),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    project_id: Id,
}

async fn handle(_: &mut Call, project: Authorized<Project, Viewer>, _: Input) -> Result<List<CountedCollection>> {
    Ok(project.collections().await?.into_iter().collect())
}
