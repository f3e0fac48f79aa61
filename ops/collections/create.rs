use postern_engine::catalog::CountedCollection;
use postern_engine::prelude::*;

use super::Appearance;

operation! {
    host: Postern,
    id: "collections.create",
    summary: "Create a collection: a folder of items",
    tier: Compute,
    scope: "collections:write",
    access: |input| Editor::of(&input.project_id),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    project_id: Id,
    name: Name,
    #[serde(flatten)]
    appearance: Appearance,
}

async fn handle(call: &mut Call, project: Authorized<Project, Editor>, input: Input) -> Result<CountedCollection> {
    project.add_collection(call, input.name.0, |collection| input.appearance.apply(collection)).await
}
