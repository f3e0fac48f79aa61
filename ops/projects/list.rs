use postern_store::Project;

use crate::prelude::*;

operation! {
    host: Postern,
    id: "projects.list",
    summary: "List the caller's projects",
    tier: Read,
    scope: "projects:read",
    handler: handle,
}

#[derive(Serialize, JsonSchema)]
struct OwnProject {
    #[serde(flatten)]
    project: Project,
    /// The caller's.
    role: Role,
}

async fn handle(call: &mut Call, input: InOrganization) -> Result<List<OwnProject>> {
    let (app, seat) = (call.host(), input.seat(call, Role::Viewer).await?);
    let memberships = match &seat.member_id {
        Some(id) => Some(app.store.memberships(id).await?),
        None => None,
    };
    let with_role = |project: Project| {
        let role = match &memberships {
            Some(all) => all.iter().find(|member| member.project_id == project.id)?.role,
            None => Role::Admin,
        };
        Some(OwnProject { project, role })
    };
    Ok(app.store.projects(&seat.organization_id).await?.into_iter().filter_map(with_role).collect())
}
