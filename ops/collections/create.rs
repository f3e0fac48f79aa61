use postern_store::Collection;

use super::Appearance;
use crate::engine::content::items::CountedCollection;
use crate::prelude::*;

operation! {
    host: Postern,
    id: "collections.create",
    summary: "Create a collection: a folder of items",
    tier: Compute,
    scope: "collections:write",
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    project_id: Id,
    name: Name,
    #[serde(flatten)]
    appearance: Appearance,
}

async fn handle(call: &mut Call, input: Input) -> Result<CountedCollection> {
    let (app, project) = (call.host(), access::project(call, &input.project_id, Role::Editor).await?);
    let mut collection = Collection {
        id: new_id(),
        project_id: project.id,
        name: input.name.0,
        description: None,
        color: None,
        show_on_map: true,
        layer_order: 0,
        deleted_at: None,
        created_at: app.now(),
        updated_at: app.now(),
    };
    input.appearance.apply(&mut collection);
    call.transaction().await?.insert(&collection).await?;
    call.concerns(Entity::new("collection", &collection.id));
    CountedCollection::of(&app, collection).await
}
