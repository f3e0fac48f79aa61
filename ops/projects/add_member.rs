use postern_engine::prelude::*;

use super::Membership;

operation! {
    host: Postern,
    id: "projects.add_member",
    summary: "Give a user or API key a role in a project (its admins)",
    tier: Compute,
    scope: "projects:write",
    access: |input| Admin::of(&input.membership.project_id),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    #[serde(flatten)]
    membership: Membership,
    /// `editor` unless given.
    role: Option<Role>,
}

async fn handle(call: &mut Call, project: Authorized<Project, Admin>, input: Input) -> Result<Member> {
    project.add_member(call, &input.membership.user_id, input.role.unwrap_or(Role::Editor)).await
}
