use postern_engine::accounts::OnUser;
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "users.disable",
    summary: "End a user's access for good (admins)",
    tier: Destructive,
    scope: "users:write",
    access: |input| OnUser(input.user_id.0.clone()),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    user_id: Id,
    /// Become the maker of the user's keys and webhooks. Otherwise the keys end and the webhooks are paused.
    keep_keys: Option<bool>,
}

async fn handle(call: &mut Call, user: Authorized<Principal, Admin>, input: Input) -> Result<Done> {
    user.disable(call, input.keep_keys.unwrap_or(false)).await?;
    Ok(Done::with(&user.id))
}
