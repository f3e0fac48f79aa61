use postern_engine::accounts::{OnUserToken, SelfOrAdmin};
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "sessions.end",
    summary: "End one of a user's sessions, or all (that user, or admins)",
    tier: Destructive,
    scope: "sessions:write",
    access: |input| OnUserToken(input.user_id.clone().map(String::from)),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    /// The caller unless given.
    user_id: Option<Id>,
    /// Without it all of them end, and so do the user's sign-in links.
    session_id: Option<Id>,
}

async fn handle(call: &mut Call, user: Authorized<Principal, SelfOrAdmin>, input: Input) -> Result<Done> {
    user.end_sessions(call, input.session_id.as_deref()).await?;
    Ok(Done::with(input.session_id.map_or_else(|| user.id.clone(), String::from)))
}
