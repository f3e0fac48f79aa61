use postern_store::Project;

use crate::engine::setup;
use crate::prelude::*;

operation! {
    host: Postern,
    id: "projects.create",
    summary: "Create a project, with the caller as its admin",
    tier: Compute,
    scope: "projects:write",
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    name: Name,
    description: Option<Prose>,
    /// Accepted from Geopera clients, and ignored.
    #[serde(rename = "gcs_region")]
    _gcs_region: Option<Short>,
    #[serde(flatten)]
    organization: InOrganization,
}

async fn handle(call: &mut Call, input: Input) -> Result<Project> {
    let seat = input.organization.seat(call, Role::Editor).await?;
    let (founder, now, description) =
        (call.principal()?.clone(), call.host().now(), input.description.map(String::from));
    let tx = call.transaction().await?;
    let project = setup::found_project(tx, &seat.organization_id, input.name.0, description, &founder, now).await?;
    call.concerns(Entity::new("project", &project.id));
    Ok(project)
}
