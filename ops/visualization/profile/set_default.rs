use postern_store::Profile;

use crate::engine::content::profiles::ProfileRef;
use crate::prelude::*;

operation! {
    host: Postern,
    id: "visualization.profile.set_default",
    summary: "Make a profile the one that is used when a call names none",
    tier: Compute,
    scope: "items:write",
    handler: handle,
}

async fn handle(call: &mut Call, input: ProfileRef) -> Result<Profile> {
    let profile = input.edit(call).await?;
    call.transaction().await?.set_default_profile(&profile.item_id, &profile.id).await?;
    Ok(Profile { is_default: true, ..profile })
}
