mod add_member;
mod create;
mod list;
mod remove_member;
mod update_member;

use postern_store::Project;

use crate::prelude::*;

#[derive(Deserialize, JsonSchema)]
struct Membership {
    project_id: Id,
    /// The id of a user or of an API key.
    user_id: Id,
}

impl Membership {
    async fn administer(&self, call: &mut Call) -> Result<Project> {
        let project = access::project(call, &self.project_id, Role::Admin).await?;
        call.concerns(Entity::new("member", &*self.user_id));
        Ok(project)
    }
}
