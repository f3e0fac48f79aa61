use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "projects.update",
    summary: "Rename, describe or archive a project (the project's admins)",
    tier: Compute,
    scope: "projects:write",
    access: |input| Admin::of(&input.project_id),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    project_id: Id,
    name: Option<Name>,
    /// An empty one clears it.
    description: Option<Prose>,
    is_archived: Option<bool>,
}

async fn handle(call: &mut Call, project: Authorized<Project, Admin>, input: Input) -> Result<Project> {
    let change = |project: &mut Project| {
        set(&mut project.name, input.name.map(String::from));
        set(&mut project.description, input.description.map(|text| Some(text.0).filter(|text| !text.is_empty())));
        set(&mut project.is_archived, input.is_archived);
    };
    project.change(call, change).await
}
