use postern_engine::prelude::*;

use super::{Details, EndpointUrl};

operation! {
    host: Postern,
    id: "event_subscriptions.create",
    summary: "Have events sent to an endpoint, signed as Standard Webhooks says (admins)",
    tier: Compute,
    scope: "event_subscriptions:write",
    access: |input| Admin::in_organization(input.organization.id()),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    event_type: EventType,
    /// It must resolve to a public address, unless the operator has listed its network.
    endpoint_url: EndpointUrl,
    #[serde(flatten)]
    details: Details,
    #[serde(flatten)]
    organization: InOrganization,
}

#[derive(Serialize, JsonSchema)]
struct Output {
    #[serde(flatten)]
    subscription: Subscription,
    /// Verifies the signatures. Shown only here.
    secret: String,
}

async fn handle(call: &mut Call, organization: Authorized<Organization, Admin>, input: Input) -> Result<Output> {
    let changes = input.details.with(Some(input.endpoint_url));
    let (subscription, secret) = organization.subscribe(call, input.event_type, changes).await?;
    Ok(Output { subscription, secret })
}
