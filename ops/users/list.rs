use postern_store::PrincipalKind;

use super::User;
use crate::prelude::*;

operation! {
    host: Postern,
    id: "users.list",
    summary: "List the organization's users (admins)",
    tier: Read,
    scope: "users:read",
    handler: handle,
}

async fn handle(call: &mut Call, input: InOrganization) -> Result<List<User>> {
    let seat = input.seat(call, Role::Admin).await?;
    let users = call.host().store.principals(&seat.organization_id, PrincipalKind::User).await?;
    Ok(users.into_iter().map(User::from).collect())
}
