use postern_engine::prelude::*;
use serde_json::{Map, Value};

operation! {
    host: Postern,
    id: "organizations.create",
    summary: "Create an organization with its first project and admin (service role)",
    tier: Compute,
    scope: "organizations:write",
    access: |_| ServiceRole::in_organization(None),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    name: Name,
    #[serde(flatten)]
    details: Details,
}

// Kept for the operator's billing. Postern acts on none of it.
#[derive(Deserialize, Serialize, JsonSchema)]
struct Details {
    description: Option<Prose>,
    website: Option<Short>,
    industry: Option<Short>,
    size: Option<Short>,
    country: Option<Short>,
    abn: Option<Short>,
    tax_number: Option<Short>,
    billing_email: Option<Short>,
    billing_admin_id: Option<Short>,
    billing_address: Option<Map<String, Value>>,
    enterprise_billing: Option<bool>,
}

#[derive(Serialize, JsonSchema)]
struct Output {
    id: String,
    name: String,
    slug: String,
    enterprise_billing: bool,
    project_id: String,
    /// The first admin.
    user_id: String,
    /// The first admin's credential. Shown only here.
    token: String,
}

async fn handle(call: &mut Call, service: Authorized<Organization, ServiceRole>, input: Input) -> Result<Output> {
    let details = serde_json::to_value(&input.details).and_then(serde_json::from_value).map_err(Problem::internal)?;
    let founded = service.found_another(call, input.name.0, details).await?;
    Ok(Output {
        id: founded.organization.id,
        name: founded.organization.name,
        slug: founded.organization.slug,
        enterprise_billing: input.details.enterprise_billing.unwrap_or(false),
        project_id: founded.project_id,
        user_id: founded.admin_id,
        token: founded.token.reveal(),
    })
}
