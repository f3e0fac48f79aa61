use postern_store::{Organization, PrincipalKind};

use crate::prelude::*;

operation! {
    host: Postern,
    id: "users.disable",
    summary: "End a user's access for good (admins)",
    tier: Destructive,
    scope: "users:write",
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    user_id: Id,
}

async fn handle(call: &mut Call, input: Input) -> Result<Done> {
    let user = access::colleague(call, &input.user_id, PrincipalKind::User, "User").await?;
    access::organization(call, Some(&user.organization_id), Role::Admin).await?;
    let now = call.host().now();
    // So that two admins cannot disable each other at once.
    call.transaction().await?.lock::<Organization>(&user.organization_id).await?;
    access::change_principal(call, &user.id, |user| user.disabled_at = Some(now)).await?;
    if call.transaction().await?.active_admins(&user.organization_id).await?.is_empty() {
        return Err(Problem::conflict("last_admin", "This is the organization's last admin: make another first"));
    }
    Ok(Done::with(user.id))
}
