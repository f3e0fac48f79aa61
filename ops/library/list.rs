use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "library.list",
    summary: "Page through a project's collections, items and documents with their sizes, newest first",
    tier: Read,
    scope: "items:read",
    access: |input| Viewer::of(&input.project_id),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    project_id: Id,
    /// The items of this collection. Without it, all that is in none.
    collection_id: Option<Id>,
    /// 100 unless given.
    limit: Option<Limit>,
    cursor: Option<Id>,
}

async fn handle(_: &mut Call, project: Authorized<Project, Viewer>, input: Input) -> Result<History<LibraryEntry>> {
    let (start, limit) = (history_start(input.cursor.as_ref())?, window(input.limit, None).limit);
    let entries = project.library(input.collection_id.as_deref(), start, limit + 1).await?;
    Ok(History::page(entries, limit, |entry| entry.id.clone()))
}
