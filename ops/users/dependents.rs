use postern_engine::accounts::{DependentsPreview, OnUser};
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "users.dependents",
    summary: "List the keys and webhooks that disabling a user, or withdrawing their admin rights, would affect (admins)",
    tier: Read,
    scope: "users:read",
    access: |input| OnUser(input.user_id.0.clone()),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    user_id: Id,
    /// Ask about withdrawing admin rights, in place of disabling.
    admin_only: Option<bool>,
}

async fn handle(_: &mut Call, user: Authorized<Principal, Admin>, input: Input) -> Result<DependentsPreview> {
    if input.admin_only.unwrap_or(false) { user.preview_demotion().await } else { user.preview_disabling().await }
}
