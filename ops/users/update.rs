use postern_engine::accounts::{OnUserToken, SelfOrAdmin};
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "users.update",
    summary: "Change a user's name or address, which mail shows as its sender (that user, or admins)",
    tier: Compute,
    scope: "users:write",
    access: |input| OnUserToken(Some(input.user_id.0.clone())),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    user_id: Id,
    name: Option<Name>,
    email: Option<Email>,
}

async fn handle(call: &mut Call, user: Authorized<Principal, SelfOrAdmin>, input: Input) -> Result<super::User> {
    Ok(user.rename(call, input.name.map(String::from), input.email).await?.into())
}
