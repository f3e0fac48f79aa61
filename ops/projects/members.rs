use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "projects.members",
    summary: "List a project's members, with their names and roles",
    tier: Read,
    scope: "projects:read",
    access: |input| Viewer::of(&input.project_id),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    project_id: Id,
}

async fn handle(_: &mut Call, project: Authorized<Project, Viewer>, _: Input) -> Result<List<NamedMember>> {
    Ok(project.members().await?.into_iter().collect())
}
