use postern_store::Profile;

use crate::engine::content::profiles::ProfileRef;
use crate::prelude::*;

operation! {
    host: Postern,
    id: "visualization.profile.delete",
    summary: "Delete a profile",
    tier: Destructive,
    scope: "items:write",
    handler: handle,
}

async fn handle(call: &mut Call, input: ProfileRef) -> Result<Done> {
    let profile = input.edit(call).await?;
    call.transaction().await?.delete::<Profile>(&profile.id).await?;
    Ok(Done::with(profile.id))
}
