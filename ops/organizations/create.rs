use serde_json::{Map, Value};

use crate::engine::setup;
use crate::prelude::*;

operation! {
    host: Postern,
    id: "organizations.create",
    summary: "Create an organization with its first project and admin (service role)",
    tier: Compute,
    scope: "organizations:write",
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

async fn handle(call: &mut Call, input: Input) -> Result<Output> {
    access::service_role(call)?;
    let Ok(Value::Object(details)) = serde_json::to_value(&input.details) else {
        return Err(Problem::internal("the details are not an object"));
    };
    let now = call.host().now();
    let founded = setup::found_organization(call.transaction().await?, input.name.0, details, now).await?;
    call.concerns(Entity::new("organization", &founded.organization.id));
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
