use postern_store::Policy;

use crate::prelude::*;

operation! {
    host: Postern,
    id: "share.policy.get",
    summary: "Show what the organization's links may be like (admins)",
    tier: Read,
    scope: "shares:read",
    handler: handle,
}

async fn handle(call: &mut Call, input: InOrganization) -> Result<Policy> {
    let seat = input.seat(call, Role::Admin).await?;
    Ok(access::organization_record(&call.host(), &seat.organization_id).await?.policy.0)
}
