use postern_engine::prelude::*;

use super::Description;

operation! {
    host: Postern,
    id: "items.create",
    summary: "Create an item with no files yet",
    tier: Compute,
    scope: "items:write",
    access: |input| Editor::of(&input.project_id),
    handler: handle,
    produces: &["item"],
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    project_id: Id,
    name: Name,
    /// `user_raster` unless given.
    #[serde(rename = "type")]
    kind: Option<ItemKind>,
    #[serde(flatten)]
    description: Description,
    /// The item's id unless given.
    stac_id: Option<Short>,
    #[schemars(length(max = 100))]
    stac_extensions: Option<Vec<Name>>,
    start_datetime: Option<Timestamp>,
    end_datetime: Option<Timestamp>,
    /// Your own reference. It is only stored.
    order_id: Option<Short>,
    /// Your own reference. It is only stored.
    upload_id: Option<Short>,
    /// Your own reference. It is only stored.
    job_id: Option<Short>,
}

async fn handle(call: &mut Call, project: Authorized<Project, Editor>, input: Input) -> Result<Item> {
    let (kind, collection_id) = (input.kind.unwrap_or(ItemKind::UserRaster), input.description.collection_id.clone());
    let describe = |item: &mut Item| {
        set(&mut item.stac_id, input.stac_id.map(String::from));
        item.stac_extensions = Json(input.stac_extensions.into_iter().flatten().map(String::from).collect());
        (item.start_datetime, item.end_datetime) = (input.start_datetime, input.end_datetime);
        item.order_id = input.order_id.map(String::from);
        item.upload_id = input.upload_id.map(String::from);
        item.job_id = input.job_id.map(String::from);
        input.description.apply(item)
    };
    project.add_item(call, (kind, input.name.0), collection_id.as_deref(), describe).await
}
