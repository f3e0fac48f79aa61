use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "projects.create",
    summary: "Create a project, with the caller as its admin",
    tier: Compute,
    scope: "projects:write",
    access: |input| Editor::in_organization(input.organization.id()),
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

async fn handle(call: &mut Call, organization: Authorized<Organization, Editor>, input: Input) -> Result<Project> {
    organization.add_project(call, input.name.0, input.description.map(String::from)).await
}
