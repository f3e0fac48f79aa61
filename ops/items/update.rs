use postern_store::{Item, Lifecycle};

use crate::engine::content::items::Description;
use crate::prelude::*;

operation! {
    host: Postern,
    id: "items.update",
    summary: "Rename, move or describe an item, or set its retention. Its links keep working",
    tier: Compute,
    scope: "items:write",
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Clearable {
    CollectionId,
    Description,
    ExpiresAt,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    item_id: Id,
    name: Option<Name>,
    #[serde(flatten)]
    description: Description,
    /// The end of retention. From then on no link opens the item.
    expires_at: Option<Timestamp>,
    /// `expired` ends retention now, and `deleted` deletes the item. The others are only stored.
    lifecycle_state: Option<Lifecycle>,
    /// Fields to empty, since null leaves a field as it is.
    clear: Option<Vec<Clearable>>,
}

async fn handle(call: &mut Call, input: Input) -> Result<Item> {
    let (now, project_id) = (call.host().now(), access::write::<Item>(call, &input.item_id).await?.project_id);
    input.description.destination(call, &project_id).await?;
    let mut item: Item = access::lock(call, &input.item_id).await?;
    for field in input.clear.into_iter().flatten() {
        match field {
            Clearable::CollectionId => item.collection_id = None,
            Clearable::Description => item.description = None,
            Clearable::ExpiresAt => item.expires_at = None,
        }
    }
    input.description.apply(&mut item)?;
    set(&mut item.name, input.name.map(String::from));
    set(&mut item.expires_at, input.expires_at.map(Some));
    set(&mut item.lifecycle_state, input.lifecycle_state);
    match input.lifecycle_state {
        Some(Lifecycle::Expired) => item.expires_at = Some(item.expires_at.map_or(now, |end| end.min(now))),
        Some(Lifecycle::Deleted) => item.deleted_at = Some(now),
        None if item.lifecycle_state == Lifecycle::Expired && item.is_live(now) => {
            item.lifecycle_state = Lifecycle::Active
        }
        _ => {}
    }
    item.touch(now);
    call.transaction().await?.save(&item).await?;
    Ok(item)
}
