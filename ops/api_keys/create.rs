use postern_kernel::{Principal as _, scope};
use postern_store::{Json, Principal, PrincipalKind};
use time::Duration;

use super::ApiKey;
use crate::engine::setup;
use crate::prelude::*;

operation! {
    host: Postern,
    id: "api_keys.create",
    summary: "Create an API key with some of the caller's scopes",
    tier: Compute,
    scope: "api_keys:write",
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    name: Name,
    /// Scopes, such as `shares:write`, `items:*` or `*:read`. The key also needs a role: see `projects.add_member`.
    #[schemars(length(max = 100))]
    permissions: Option<Vec<Short>>,
    /// A key that is made by a key ends with it at the latest.
    expires_in_days: Option<Int<1, 36_500>>,
    /// Calls a minute, if that is below the server's limit.
    rate_limit: Option<Int<1, 1_000_000_000>>,
    #[serde(flatten)]
    organization: InOrganization,
}

#[derive(Serialize, JsonSchema)]
struct Output {
    #[serde(flatten)]
    record: ApiKey,
    /// Shown only here.
    key: String,
}

async fn handle(call: &mut Call, input: Input) -> Result<Output> {
    let seat = input.organization.seat(call, Role::Editor).await?;
    let (maker, now) = (call.principal()?.clone(), call.host().now());
    let scopes: Vec<String> = input.permissions.into_iter().flatten().map(String::from).collect();
    for (place, wanted) in scopes.iter().enumerate() {
        if !scope::is_well_formed(wanted) {
            return Err(Problem::invalid(
                &format!("permissions.{place}"),
                "Must be resource:action, resource:* or *:action",
            ));
        }
        if wanted == "*" || wanted == "*:*" {
            return Err(Problem::forbidden("missing_scope", "Only the service role holds every scope"));
        }
        if !maker.has_scope(wanted) {
            return Err(Problem::forbidden("missing_scope", format!("You cannot hand out {wanted}, which you lack")));
        }
    }
    let (key, secret) = setup::new_principal(&seat.organization_id, PrincipalKind::ApiKey, input.name.0, now);
    let key = Principal {
        scopes: Json(scopes),
        calls_per_minute: input.rate_limit.map(|limit| limit.0).into_iter().chain(maker.calls_per_minute).min(),
        expires_at: input
            .expires_in_days
            .map(|days| now + Duration::days(days.0))
            .into_iter()
            .chain(maker.expires_at)
            .min(),
        created_by: Some(maker.id),
        ..key
    };
    call.transaction().await?.insert(&key).await?;
    call.concerns(Entity::new("api_key", &key.id));
    Ok(Output { record: key.into(), key: secret.reveal() })
}
