use postern_store::PrincipalKind;

use super::manages;
use crate::prelude::*;

operation! {
    host: Postern,
    id: "api_keys.revoke",
    summary: "Revoke an API key: one that the caller made, or as an admin any",
    tier: Destructive,
    scope: "api_keys:write",
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    key_id: Id,
}

async fn handle(call: &mut Call, input: Input) -> Result<Done> {
    let key = access::colleague(call, &input.key_id, PrincipalKind::ApiKey, "API key").await?;
    let seat = access::organization(call, Some(&key.organization_id), Role::Editor).await?;
    if !manages(&seat, &key) {
        return Err(Problem::forbidden(
            "missing_role",
            "Only its maker or an admin of the organization can revoke a key",
        ));
    }
    let now = call.host().now();
    access::change_principal(call, &key.id, |key| key.disabled_at = Some(now)).await?;
    Ok(Done::with(key.id))
}
