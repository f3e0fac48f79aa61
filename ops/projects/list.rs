use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "projects.list",
    summary: "List the caller's projects",
    tier: Read,
    scope: "projects:read",
    access: |input| Viewer::in_organization(input.id()),
    handler: handle,
}

#[derive(Serialize, JsonSchema)]
struct OwnProject {
    #[serde(flatten)]
    project: Project,
    /// The caller's.
    role: Role,
}

async fn handle(
    _: &mut Call,
    organization: Authorized<Organization, Viewer>,
    _: InOrganization,
) -> Result<List<OwnProject>> {
    Ok(organization.projects().await?.into_iter().map(|(project, role)| OwnProject { project, role }).collect())
}
