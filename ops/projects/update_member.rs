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
}

async fn handle(call: &mut Call, project: Authorized<Project, Admin>, input: Input) -> Result<Member> {
    project.set_role(call, &input.membership.user_id, input.role).await
}
