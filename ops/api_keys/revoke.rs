use postern_engine::accounts::{MakerOrAdmin, OnKey};
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "api_keys.revoke",
    summary: "Revoke an API key: one that the caller made, or as an admin any",
    tier: Destructive,
    scope: "api_keys:write",
    access: |input| OnKey(input.key_id.0.clone()),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    key_id: Id,
}

async fn handle(call: &mut Call, key: Authorized<Principal, MakerOrAdmin>, _: Input) -> Result<Done> {
    key.revoke(call).await?;
    Ok(Done::with(&key.id))
}
