use postern_engine::accounts::OnUser;
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "users.set_admin",
    summary: "Make a user an admin of the organization, or no longer one (admins)",
    tier: Compute,
    scope: "users:write",
    access: |input| OnUser(input.user_id.0.clone()),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    user_id: Id,
    admin: bool,
}

async fn handle(call: &mut Call, user: Authorized<Principal, Admin>, input: Input) -> Result<super::User> {
    Ok(user.set_admin(call, input.admin).await?.into())
}
