mod add_member;
mod create;
mod dependents;
mod list;
mod members;
mod remove_member;
mod unused;
mod update;
mod update_member;

use postern_engine::prelude::*;

#[derive(Deserialize, JsonSchema)]
struct Membership {
    project_id: Id,
    /// The id of a user or of an API key.
    user_id: Id,
}
