use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "organizations.rename",
    summary: "Change the organization's name, which its mail shows (admins)",
    tier: Compute,
    scope: "organizations:write",
    access: |input| Admin::in_organization(input.organization.id()),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    name: Name,
    #[serde(flatten)]
    organization: InOrganization,
}

async fn handle(call: &mut Call, organization: Authorized<Organization, Admin>, input: Input) -> Result<Done> {
    Ok(Done::with(organization.change(call, |organization| organization.name = input.name.0).await?.id))
}
