use postern_engine::accounts::{OnUserToken, SelfOrAdmin};
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "users.rotate_token",
    summary: "Replace a user's token: one's own, or as an admin anyone's",
    tier: Destructive,
    scope: "users:write",
    access: |input| OnUserToken(input.user_id.clone().map(String::from)),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    /// The caller unless given.
    user_id: Option<Id>,
    /// After a theft: also revoke the user's keys and pause their webhooks, since the thief may have made some.
    revoke_keys: Option<bool>,
}

#[derive(Serialize, JsonSchema)]
struct Output {
    id: String,
    /// Shown only here. The old one is dead.
    token: String,
}

async fn handle(call: &mut Call, user: Authorized<Principal, SelfOrAdmin>, input: Input) -> Result<Output> {
    let token = user.rotate_token(call, input.revoke_keys.unwrap_or(false)).await?;
    Ok(Output { token: token.reveal(), id: user.id.clone() })
}
