use postern_engine::prelude::*;

use super::ProfileRef;

operation! {
    host: Postern,
    id: "visualization.profile.delete",
    summary: "Delete a profile",
    tier: Destructive,
    scope: "items:write",
    access: |input| Editor::of(&input.item_id),
    handler: handle,
}

async fn handle(call: &mut Call, item: Authorized<Item, Editor>, input: ProfileRef) -> Result<Done> {
    item.delete_profile(call, &input.profile_id).await?;
    Ok(Done::with(input.profile_id))
}
