use postern_engine::prelude::*;

use super::ProfileRef;

operation! {
    host: Postern,
    id: "visualization.profile.set_default",
    summary: "Make a profile the one that is used when a call names none",
    tier: Compute,
    scope: "items:write",
    access: |input| Editor::of(&input.item_id),
    handler: handle,
}

async fn handle(call: &mut Call, item: Authorized<Item, Editor>, input: ProfileRef) -> Result<Profile> {
    item.set_default_profile(call, &input.profile_id).await
}
