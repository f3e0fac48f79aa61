use postern_engine::prelude::*;

use super::Membership;

operation! {
    host: Postern,
    id: "projects.remove_member",
    summary: "Take a member out of a project (its admins)",
    tier: Destructive,
    scope: "projects:write",
    access: |input| Admin::of(&input.project_id),
    handler: handle,
}

async fn handle(call: &mut Call, project: Authorized<Project, Admin>, input: Membership) -> Result<Done> {
    project.remove_member(call, &input.user_id).await?;
    Ok(Done::with(input.user_id))
}
