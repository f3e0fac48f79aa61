use postern_store::Member;

use super::Membership;
use crate::prelude::*;

operation! {
    host: Postern,
    id: "projects.update_member",
    summary: "Change a member's role (the project's admins)",
    tier: Compute,
    scope: "projects:write",
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    #[serde(flatten)]
    membership: Membership,
    role: Role,
}

async fn handle(call: &mut Call, input: Input) -> Result<Member> {
    let project = input.membership.administer(call).await?;
    let member = call.transaction().await?.set_role(&project.id, &input.membership.user_id, input.role).await?;
    member.ok_or_else(|| Problem::not_found("Member"))
}
