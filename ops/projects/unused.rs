use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "projects.unused",
    summary: "List a project's items, collections and documents that no live link uses, with their sizes",
    tier: Read,
    scope: "projects:read",
    access: |input| Editor::of(&input.project_id),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    project_id: Id,
    /// 100 unless given.
    limit: Option<Limit>,
    cursor: Option<Id>,
}

async fn handle(_: &mut Call, project: Authorized<Project, Editor>, input: Input) -> Result<History<Unused>> {
    let (after, limit) =
        (input.cursor.as_ref().map_or(Ok(""), |id| history_start(Some(id)))?, input.limit.map_or(100, |it| it.0));
    Ok(History::page(project.unused(after, limit + 1).await?, limit, |unused| unused.id.clone()))
}
