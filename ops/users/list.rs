use postern_engine::prelude::*;

use super::User;

operation! {
    host: Postern,
    id: "users.list",
    summary: "List the organization's users (admins)",
    tier: Read,
    scope: "users:read",
    access: |input| Admin::in_organization(input.id()),
    handler: handle,
}

async fn handle(_: &mut Call, organization: Authorized<Organization, Admin>, _: InOrganization) -> Result<List<User>> {
    Ok(organization.users().await?.into_iter().map(User::from).collect())
}
