use postern_store::{Item, ItemKind, Json};

use crate::engine::content::items::{self, Description};
use crate::prelude::*;

operation! {
    host: Postern,
    id: "items.create",
    summary: "Create an item with no files yet",
    tier: Compute,
    scope: "items:write",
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

async fn handle(call: &mut Call, input: Input) -> Result<Item> {
    let project = access::project(call, &input.project_id, Role::Editor).await?;
    let mut item = Item {
        stac_extensions: Json(input.stac_extensions.into_iter().flatten().map(String::from).collect()),
        start_datetime: input.start_datetime,
        end_datetime: input.end_datetime,
        order_id: input.order_id.map(String::from),
        upload_id: input.upload_id.map(String::from),
        job_id: input.job_id.map(String::from),
        ..items::blank(call, &project.id, input.kind.unwrap_or(ItemKind::UserRaster), input.name.0)?
    };
    set(&mut item.stac_id, input.stac_id.map(String::from));
    input.description.destination(call, &project.id).await?;
    input.description.apply(&mut item)?;
    call.transaction().await?.insert(&item).await?;
    call.produce(Entity::new("item", &item.id), vec![Entity::new("project", project.id)]);
    Ok(item)
}
