use postern_store::{Item, Lifecycle};

use crate::prelude::*;

operation! {
    host: Postern,
    id: "items.delete",
    summary: "Delete an item. Its links stop working; its record and files are kept",
    tier: Destructive,
    scope: "items:write",
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    item_id: Id,
}

async fn handle(call: &mut Call, input: Input) -> Result<Done> {
    let (now, mut item) = (call.host().now(), access::edit::<Item>(call, &input.item_id).await?);
    (item.deleted_at, item.lifecycle_state) = (Some(now), Lifecycle::Deleted);
    item.touch(now);
    call.transaction().await?.save(&item).await?;
    Ok(Done::with(item.id))
}
