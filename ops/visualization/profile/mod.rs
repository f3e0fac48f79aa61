mod create;
mod delete;
mod set_default;

use postern_engine::prelude::*;

#[derive(Deserialize, JsonSchema)]
struct ProfileRef {
    item_id: Id,
    profile_id: Id,
}
