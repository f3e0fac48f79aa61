use postern_engine::prelude::*;
use postern_engine::webhooks::OnSubscription;

use super::BySubscription;

operation! {
    host: Postern,
    id: "event_subscriptions.test",
    summary: "Send a test event now, and say how it fared (admins)",
    tier: Compute,
    scope: "event_subscriptions:write",
    access: |input| OnSubscription(input.subscription_id.0.clone()),
    handler: handle,
}

#[derive(Serialize, JsonSchema)]
struct Output {
    status: DeliveryStatus,
    delivered: bool,
    /// It was sent as `webhook-id`.
    event_id: String,
    event_type: String,
    /// Null if there was no answer.
    http_status: Option<i64>,
    error: Option<String>,
}

async fn handle(call: &mut Call, subscription: Authorized<Subscription, Admin>, _: BySubscription) -> Result<Output> {
    let Delivery { id, status, event_type, http_status, error, .. } = subscription.test(call).await?;
    Ok(Output { status, delivered: error.is_none(), event_id: id, event_type, http_status, error })
}
