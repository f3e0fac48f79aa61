use postern_engine::accounts::{NewSession, SignInCode, SigningIn};
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "sessions.create",
    summary: "Spend the code of a sign-in link on a session of seven days",
    tier: Compute,
    scope: "sessions:write",
    access: |input| SignInCode(input.code.clone()),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    /// The last part of the link.
    code: Secret,
    /// Tells it apart in `sessions.list`.
    label: Option<Short>,
}

async fn handle(call: &mut Call, signing_in: SigningIn, input: Input) -> Result<NewSession> {
    signing_in.begin_session(call, input.label.map(String::from)).await
}
