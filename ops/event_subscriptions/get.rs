use postern_engine::prelude::*;
use postern_engine::webhooks::OnSubscription;

use super::BySubscription;

operation! {
    host: Postern,
    id: "event_subscriptions.get",
    summary: "Show a subscription (admins)",
    tier: Read,
    scope: "event_subscriptions:read",
    access: |input| OnSubscription(input.subscription_id.0.clone()),
    handler: handle,
}

async fn handle(
    _: &mut Call,
    subscription: Authorized<Subscription, Admin>,
    _: BySubscription,
) -> Result<Subscription> {
    Ok(subscription.into_record())
}
