use postern_engine::accounts::{AnyCaller, Caller};
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "auth.whoami",
    summary: "Describe the caller",
    tier: Read,
    scope: "auth:read",
    access: |_| AnyCaller,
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
    organization_name: String,
    /// What the organization's links may be like.
    policy: Policy,
    /// The server has a mail relay.
    sends_mail: bool,
}

async fn handle(call: &mut Call, caller: Caller, _: Input) -> Result<Output> {
    let memberships = caller.memberships().await?;
    let ((organization_name, policy), sends_mail) = (caller.organization().await?, call.host().sends_mail());
    let Principal { id, kind, name, email, organization_id, admin, scopes, .. } = caller.into_record();
    Ok(Output {
        id,
        kind,
        name,
        email,
        organization_id,
        admin,
        scopes: scopes.0,
        memberships,
        organization_name,
        policy,
        sends_mail,
    })
}
