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

async fn handle(
    _: &mut Call,
    organization: Authorized<Organization, Viewer>,
    _: InOrganization,
) -> Result<List<ApiKey>> {
    Ok(organization.keys().await?.into_iter().map(ApiKey::from).collect())
}
