use super::Membership;
use crate::prelude::*;

operation! {
    host: Postern,
    id: "projects.remove_member",
    summary: "Take a member out of a project (its admins)",
    tier: Destructive,
    scope: "projects:write",
    handler: handle,
}

async fn handle(call: &mut Call, input: Membership) -> Result<Done> {
    let project = input.administer(call).await?;
    let removed = call.transaction().await?.remove_member(&project.id, &input.user_id).await?;
    if removed { Ok(Done::with(input.user_id)) } else { Err(Problem::not_found("Member")) }
}
