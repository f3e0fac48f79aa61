use postern_engine::accounts::KeyTerms;
use postern_engine::prelude::*;
use postern_kernel::scope;
use time::Duration;

use super::ApiKey;

operation! {
    host: Postern,
    id: "api_keys.create",
    summary: "Create an API key with some of the caller's scopes",
    tier: Compute,
    scope: "api_keys:write",
    access: |input| Editor::in_organization(input.organization.id()),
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

async fn handle(call: &mut Call, organization: Authorized<Organization, Editor>, input: Input) -> Result<Output> {
    let scopes: Vec<String> = input.permissions.into_iter().flatten().map(String::from).collect();
    if let Some(place) = scopes.iter().position(|wanted| !scope::is_well_formed(wanted)) {
        return Err(Problem::invalid(
            &format!("permissions.{place}"),
            "Must be resource:action, resource:* or *:action",
        ));
    }
    let terms = KeyTerms {
        name: input.name.0,
        scopes,
        calls_per_minute: input.rate_limit.map(|limit| limit.0),
        expires_at: input.expires_in_days.map(|days| call.host().now() + Duration::days(days.0)),
    };
    let (key, secret) = organization.add_key(call, terms).await?;
    Ok(Output { record: key.into(), key: secret.reveal() })
}
