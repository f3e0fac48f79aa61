use postern_engine::prelude::*;

use super::User;

operation! {
    host: Postern,
    id: "users.create",
    summary: "Add a user to the organization (admins)",
    tier: Compute,
    scope: "users:write",
    access: |input| Admin::in_organization(input.organization.id()),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    name: Name,
    email: Email,
    /// An admin of the organization and of all its projects.
    admin: Option<bool>,
    #[serde(flatten)]
    organization: InOrganization,
}

#[derive(Serialize, JsonSchema)]
struct Output {
    #[serde(flatten)]
    user: User,
    /// Shown only here.
    token: String,
}

async fn handle(call: &mut Call, organization: Authorized<Organization, Admin>, input: Input) -> Result<Output> {
    let (user, token) = organization.add_user(call, input.name.0, input.email, input.admin.unwrap_or(false)).await?;
    Ok(Output { user: user.into(), token: token.reveal() })
}
