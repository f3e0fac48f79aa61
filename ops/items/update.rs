use postern_engine::prelude::*;

use super::Description;

operation! {
    host: Postern,
    id: "items.update",
    summary: "Rename, move or describe an item, or set its retention. Its links keep working",
    tier: Compute,
    scope: "items:write",
    access: |input| Editor::of(&input.item_id).deleting(input.lifecycle_state == Some(Lifecycle::Deleted)),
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

async fn handle(call: &mut Call, item: Authorized<Item, Editor>, input: Input) -> Result<Item> {
    let (now, move_to) = (call.host().now(), input.description.collection_id.clone());
    item.change(call, move_to.as_deref(), |item| apply(input, item, now)).await
}

fn apply(input: Input, item: &mut Item, now: Timestamp) -> Result<()> {
    for field in input.clear.into_iter().flatten() {
        match field {
            Clearable::CollectionId => item.collection_id = None,
            Clearable::Description => item.description = None,
            Clearable::ExpiresAt => item.expires_at = None,
        }
    }
    input.description.apply(item)?;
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
    Ok(())
}
