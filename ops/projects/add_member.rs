use postern_store::{Member, Principal, PrincipalKind};

use super::Membership;
use crate::prelude::*;

operation! {
    host: Postern,
    id: "projects.add_member",
    summary: "Give a user or API key a role in a project (its admins)",
    tier: Compute,
    scope: "projects:write",
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    #[serde(flatten)]
    membership: Membership,
    /// `editor` unless given.
    role: Option<Role>,
}

async fn handle(call: &mut Call, input: Input) -> Result<Member> {
    let (app, project) = (call.host(), input.membership.administer(call).await?);
    let eligible = |it: &Principal| {
        it.organization_id == project.organization_id && it.kind != PrincipalKind::Service && it.disabled_at.is_none()
    };
    let user =
        app.store.get(&input.membership.user_id).await?.filter(eligible).ok_or_else(|| Problem::not_found("User"))?;
    let role = input.role.unwrap_or(Role::Editor);
    let member = Member { project_id: project.id, user_id: user.id, role, created_at: app.now() };
    if !call.transaction().await?.insert_if_new(&member).await? {
        return Err(Problem::conflict(
            "already_member",
            "Already a member: change the role with projects.update_member",
        ));
    }
    Ok(member)
}
