use postern_store::{Principal, PrincipalKind};

use super::User;
use crate::engine::setup;
use crate::prelude::*;

operation! {
    host: Postern,
    id: "users.create",
    summary: "Add a user to the organization (admins)",
    tier: Compute,
    scope: "users:write",
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    name: Name,
    email: Email,
    /// An admin of the organization and of all its projects.
    admin: Option<bool>,
    #[serde(flatten)]
    organization: InOrganization,
}

#[derive(Serialize, JsonSchema)]
struct Output {
    #[serde(flatten)]
    user: User,
    /// Shown only here.
    token: String,
}

async fn handle(call: &mut Call, input: Input) -> Result<Output> {
    let seat = input.organization.seat(call, Role::Admin).await?;
    let (user, token) =
        setup::new_principal(&seat.organization_id, PrincipalKind::User, input.name.0, call.host().now());
    let created_by = Some(call.principal()?.id.clone());
    let user = Principal { email: Some(input.email.0), admin: input.admin.unwrap_or(false), created_by, ..user };
    if !call.transaction().await?.insert_if_new(&user).await? {
        return Err(Problem::conflict("email_taken", "The organization has a user with this address"));
    }
    call.concerns(Entity::new("user", &user.id));
    Ok(Output { user: user.into(), token: token.reveal() })
}
