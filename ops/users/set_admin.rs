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
    /// Become the maker of the keys and webhooks that rest on the user's admin rights. Otherwise the keys keep only
    /// the roles that the user has as a member, and the webhooks are paused.
    keep_keys: Option<bool>,
}

async fn handle(call: &mut Call, user: Authorized<Principal, Admin>, input: Input) -> Result<super::User> {
    Ok(user.set_admin(call, input.admin, input.keep_keys.unwrap_or(false)).await?.into())
}
