use postern_store::{Member, PrincipalKind};

use crate::prelude::*;

operation! {
    host: Postern,
    id: "auth.whoami",
    summary: "Describe the caller",
    tier: Read,
    scope: "auth:read",
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {}

#[derive(Serialize, JsonSchema)]
struct Output {
    id: String,
    kind: PrincipalKind,
    name: String,
    email: Option<String>,
    organization_id: String,
    /// An admin of the organization is an admin of all its projects.
    admin: bool,
    scopes: Vec<String>,
    memberships: Vec<Member>,
}

async fn handle(call: &mut Call, _: Input) -> Result<Output> {
    let caller = call.principal()?.clone();
    Ok(Output {
        memberships: call.host().store.memberships(&caller.id).await?,
        id: caller.id,
        kind: caller.kind,
        name: caller.name,
        email: caller.email,
        organization_id: caller.organization_id,
        admin: caller.admin,
        scopes: caller.scopes.0,
    })
}
