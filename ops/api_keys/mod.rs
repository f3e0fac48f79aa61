mod create;
mod list;
mod revoke;

use postern_engine::prelude::*;

#[derive(Serialize, JsonSchema)]
struct ApiKey {
    id: String,
    name: String,
    /// How the key begins, to tell it from others.
    prefix: String,
    permissions: Vec<String>,
    rate_limit: Option<i64>,
    expires_at: Option<Timestamp>,
    revoked_at: Option<Timestamp>,
    /// The id of the user, key or service role that made it or took it over. It loses whatever access they lose.
    created_by: Option<String>,
    created_at: Timestamp,
    /// To within a minute.
    last_used_at: Option<Timestamp>,
}

impl From<Principal> for ApiKey {
    fn from(key: Principal) -> Self {
        Self {
            id: key.id,
            name: key.name,
            prefix: key.prefix,
            permissions: key.scopes.0,
            rate_limit: key.calls_per_minute,
            expires_at: key.expires_at,
            revoked_at: key.disabled_at,
            created_by: key.created_by,
            created_at: key.created_at,
            last_used_at: key.last_used_at,
        }
    }
}
