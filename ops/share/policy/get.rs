use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "share.policy.get",
    summary: "Show what the organization's links may be like (admins)",
    tier: Read,
    scope: "shares:read",
    access: |input| Admin::in_organization(input.id()),
    handler: handle,
}

async fn handle(_: &mut Call, organization: Authorized<Organization, Admin>, _: InOrganization) -> Result<Policy> {
    Ok(organization.into_record().policy.0)
}
