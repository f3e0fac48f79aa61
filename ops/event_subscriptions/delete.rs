use postern_engine::prelude::*;
use postern_engine::webhooks::OnSubscription;

use super::BySubscription;

operation! {
    host: Postern,
    id: "event_subscriptions.delete",
    summary: "Delete a subscription with its deliveries (admins)",
    tier: Destructive,
    scope: "event_subscriptions:write",
    access: |input| OnSubscription(input.subscription_id.0.clone()),
    handler: handle,
}

#[derive(Serialize, JsonSchema)]
struct Output {
    deleted: bool,
    id: String,
}

async fn handle(call: &mut Call, subscription: Authorized<Subscription, Admin>, _: BySubscription) -> Result<Output> {
    subscription.delete(call).await?;
    Ok(Output { deleted: true, id: subscription.into_record().id })
}
