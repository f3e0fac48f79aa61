use postern_engine::accounts::ListedKey;
use postern_engine::prelude::*;

use super::ApiKey;

operation! {
    host: Postern,
    id: "api_keys.list",
    summary: "List the caller's API keys, or for an admin the organization's",
    tier: Read,
    scope: "api_keys:read",
    access: |input| Viewer::in_organization(input.id()),
    handler: handle,
}

#[derive(Serialize, JsonSchema)]
struct KeyWithMaker {
    #[serde(flatten)]
    key: ApiKey,
    /// Null for the service role.
    created_by_name: Option<String>,
}

async fn handle(
    _: &mut Call,
    organization: Authorized<Organization, Viewer>,
    _: InOrganization,
) -> Result<List<KeyWithMaker>> {
    let with_maker = |listed: ListedKey| KeyWithMaker { key: listed.key.into(), created_by_name: listed.maker_name };
    Ok(organization.keys().await?.into_iter().map(with_maker).collect())
}
