use postern_engine::accounts::{OnUserToken, SelfOrAdmin, SignInLink};
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "sign_ins.create",
    summary: "Make a link that signs a user in to the console once: one's own for ten minutes, or as an admin a colleague's for three days",
    tier: Compute,
    scope: "sessions:write",
    access: |input| OnUserToken(input.user_id.clone().map(String::from)),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    /// The caller unless given.
    user_id: Option<Id>,
    /// Mail it to the user in place of returning it.
    by_mail: Option<bool>,
}

async fn handle(call: &mut Call, user: Authorized<Principal, SelfOrAdmin>, input: Input) -> Result<SignInLink> {
    user.issue_sign_in(call, input.by_mail.unwrap_or(false)).await
}
