use postern_store::PrincipalKind;

use super::{ApiKey, manages};
use crate::prelude::*;

operation! {
    host: Postern,
    id: "api_keys.list",
    summary: "List the caller's API keys, or for an admin the organization's",
    tier: Read,
    scope: "api_keys:read",
    handler: handle,
}

async fn handle(call: &mut Call, input: InOrganization) -> Result<List<ApiKey>> {
    let seat = input.seat(call, Role::Viewer).await?;
    let keys = call.host().store.principals(&seat.organization_id, PrincipalKind::ApiKey).await?;
    Ok(keys.into_iter().filter(|key| manages(&seat, key)).map(ApiKey::from).collect())
}
