use postern_store::{Collection, Item};

use crate::prelude::*;

operation! {
    host: Postern,
    id: "items.list",
    summary: "List a project's items, newest first",
    tier: Read,
    scope: "items:read",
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

async fn handle(call: &mut Call, input: Input) -> Result<List<Item>> {
    let (app, project) = (call.host(), access::project(call, &input.project_id, Role::Viewer).await?);
    let (collection_id, uncollected) = (input.collection_id.as_deref(), input.uncollected.unwrap_or(false));
    if let Some(id) = collection_id {
        access::within::<Collection>(&app, &project.id, id).await?;
    }
    let (items, total) =
        app.store.items(&project.id, collection_id, uncollected, window(input.limit, input.offset)).await?;
    Ok(List { items, total })
}
