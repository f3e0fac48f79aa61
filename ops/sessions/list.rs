use postern_engine::accounts::{ListedSession, OnUserToken, SelfOrAdmin};
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "sessions.list",
    summary: "List a user's sessions (that user, or admins)",
    tier: Read,
    scope: "sessions:read",
    access: |input| OnUserToken(input.user_id.clone().map(String::from)),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    /// The caller unless given.
    user_id: Option<Id>,
}

async fn handle(_: &mut Call, user: Authorized<Principal, SelfOrAdmin>, _: Input) -> Result<List<ListedSession>> {
    Ok(user.sessions().await?.into_iter().collect())
}
