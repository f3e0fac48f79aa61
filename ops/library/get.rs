use postern_engine::catalog::{LayerFilter, OnTarget, Target};
use postern_engine::imagery::LayerList;
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "library.get",
    summary: "Show a collection, an item or a document with its size and its map layers",
    tier: Read,
    scope: "items:read",
    access: |input| input.target.clone(),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    #[serde(flatten)]
    target: OnTarget,
    #[serde(flatten)]
    filter: LayerFilter,
}

#[derive(Serialize, JsonSchema)]
struct Output {
    #[serde(flatten)]
    entry: LibraryEntry,
    project_id: String,
    /// The one that an item lies in.
    collection_id: Option<String>,
    #[serde(flatten)]
    layers: LayerList,
}

async fn handle(_: &mut Call, target: Authorized<Target, Viewer>, input: Input) -> Result<Output> {
    let (project_id, collection_id) = (target.project_id.clone(), target.collection_id.clone());
    Ok(Output { entry: target.entry().await?, project_id, collection_id, layers: target.layers(input.filter).await? })
}
