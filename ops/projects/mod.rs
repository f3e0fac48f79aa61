mod add_member;
mod create;
mod list;
mod remove_member;
mod update_member;

use postern_engine::prelude::*;

#[derive(Deserialize, JsonSchema)]
struct Membership {
    project_id: Id,
    /// The id of a user or of an API key.
    user_id: Id,
}
