mod create;
mod dependents;
mod disable;
mod list;
mod rotate_token;
mod set_admin;
mod update;

use postern_engine::prelude::*;

#[derive(Serialize, JsonSchema)]
struct User {
    id: String,
    name: String,
    /// Null for an organization's first admin, until it is set.
    email: Option<String>,
    admin: bool,
    disabled_at: Option<Timestamp>,
    created_at: Timestamp,
}

impl From<Principal> for User {
    fn from(Principal { id, name, email, admin, disabled_at, created_at, .. }: Principal) -> Self {
        Self { id, name, email, admin, disabled_at, created_at }
    }
}
