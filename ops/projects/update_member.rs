use postern_engine::prelude::*;

use super::Membership;

operation! {
    host: Postern,
    id: "projects.update_member",
    summary: "Change a member's role (the project's admins)",
    tier: Compute,
    scope: "projects:write",
    access: |input| Admin::of(&input.membership.project_id),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    #[serde(flatten)]
    membership: Membership,
    role: Role,
    /// Become the maker of the member's keys that would lose a role here. You need every role and scope that they have.
    keep_keys: Option<bool>,
}

async fn handle(call: &mut Call, project: Authorized<Project, Admin>, input: Input) -> Result<Member> {
    project.set_role(call, &input.membership.user_id, input.role, input.keep_keys.unwrap_or(false)).await
}
