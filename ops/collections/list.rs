use crate::engine::content::items::CountedCollection;
use crate::prelude::*;

operation! {
    host: Postern,
    id: "collections.list",
    summary: "List a project's collections",
    tier: Read,
    scope: "collections:read",
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    project_id: Id,
}

async fn handle(call: &mut Call, input: Input) -> Result<List<CountedCollection>> {
    let (app, project) = (call.host(), access::project(call, &input.project_id, Role::Viewer).await?);
    let mut counted = Vec::new();
    for collection in app.store.collections(&project.id).await? {
        counted.push(CountedCollection::of(&app, collection).await?);
    }
    Ok(counted.into_iter().collect())
}
