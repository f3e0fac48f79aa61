use postern_engine::prelude::*;

use super::Membership;

operation! {
    host: Postern,
    id: "projects.remove_member",
    summary: "Take a member out of a project (its admins)",
    tier: Destructive,
    scope: "projects:write",
    access: |input| Admin::of(&input.membership.project_id),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    #[serde(flatten)]
    membership: Membership,
    /// Become the maker of the member's keys that would lose a role here. You need every role and scope that they have.
    keep_keys: Option<bool>,
}

async fn handle(call: &mut Call, project: Authorized<Project, Admin>, input: Input) -> Result<Done> {
    let user_id = input.membership.user_id;
    project.remove_member(call, &user_id, input.keep_keys.unwrap_or(false)).await?;
    Ok(Done::with(user_id))
}
