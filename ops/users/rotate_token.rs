use postern_store::PrincipalKind;

use crate::engine::setup;
use crate::prelude::*;

operation! {
    host: Postern,
    id: "users.rotate_token",
    summary: "Replace a user's token: one's own, or as an admin anyone's",
    tier: Destructive,
    scope: "users:write",
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    /// The caller unless given.
    user_id: Option<Id>,
}

#[derive(Serialize, JsonSchema)]
struct Output {
    id: String,
    /// Shown only here. The old one is dead.
    token: String,
}

async fn handle(call: &mut Call, input: Input) -> Result<Output> {
    let caller_id = call.principal()?.id.clone();
    let Some(id) = input.user_id.map(String::from).or(access::author(call)?) else {
        access::organization(call, None, Role::Admin).await?;
        return Err(Problem::missing("user_id", "Field required, since the caller is not a user"));
    };
    let user = access::colleague(call, &id, PrincipalKind::User, "User").await?;
    if user.id != caller_id {
        access::organization(call, Some(&user.organization_id), Role::Admin).await?;
    }
    let token = access::change_principal(call, &id, setup::issue_credential).await?;
    Ok(Output { id, token: token.reveal() })
}
