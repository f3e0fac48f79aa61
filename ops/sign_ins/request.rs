use postern_engine::accounts::Anyone;
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "sign_ins.request",
    summary: "Mail a sign-in link to the user with this address. The answer is the same whether or not there is one",
    tier: Compute,
    scope: "sessions:write",
    access: |_| Anyone,
    handler: handle,
    traffic: &Traffic::SignIns,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    email: Email,
}

#[derive(Serialize, JsonSchema)]
struct Output {
    ok: bool,
}

async fn handle(call: &mut Call, anyone: Anyone, input: Input) -> Result<Output> {
    anyone.request_sign_in(call, &input.email).await.map(|()| Output { ok: true })
}
