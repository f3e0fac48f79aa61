use postern_engine::prelude::*;
use postern_engine::webhooks::OnSubscription;

use super::{Details, EndpointUrl};

operation! {
    host: Postern,
    id: "event_subscriptions.update",
    summary: "Change a subscription (admins). An absent field is kept",
    tier: Compute,
    scope: "event_subscriptions:write",
    access: |input| OnSubscription(input.subscription_id.0.clone()),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    subscription_id: Id,
    /// Events that wait go to the new one. So do the custom headers, unless they are set anew.
    endpoint_url: Option<EndpointUrl>,
    #[serde(flatten)]
    details: Details,
}

async fn handle(call: &mut Call, subscription: Authorized<Subscription, Admin>, input: Input) -> Result<Subscription> {
    subscription.change(call, input.details.with(input.endpoint_url)).await
}
