use postern_engine::accounts::DependentsPreview;
use postern_engine::prelude::*;

use super::Membership;

operation! {
    host: Postern,
    id: "projects.dependents",
    summary: "List the keys that would lose a role if a member were removed or given another (the project's admins)",
    tier: Read,
    scope: "projects:read",
    access: |input| Admin::of(&input.membership.project_id),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    #[serde(flatten)]
    membership: Membership,
    /// The member's new role. Without it, the member would be removed.
    role: Option<Role>,
}

async fn handle(_: &mut Call, project: Authorized<Project, Admin>, input: Input) -> Result<DependentsPreview> {
    project.preview_role(&input.membership.user_id, input.role).await
}
