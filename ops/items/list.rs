use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "items.list",
    summary: "List a project's items, newest first",
    tier: Read,
    scope: "items:read",
    access: |input| Viewer::of(&input.project_id),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    project_id: Id,
    collection_id: Option<Id>,
    /// Only items that are in no collection.
    uncollected: Option<bool>,
    /// 100 unless given.
    limit: Option<Limit>,
    offset: Option<Offset>,
}

async fn handle(_: &mut Call, project: Authorized<Project, Viewer>, input: Input) -> Result<List<Item>> {
    let (collection_id, uncollected) = (input.collection_id.as_deref(), input.uncollected.unwrap_or(false));
    project.items(collection_id, uncollected, window(input.limit, input.offset)).await
}
