use postern_engine::prelude::*;
use postern_engine::webhooks::OnSubscription;

operation! {
    host: Postern,
    id: "event_subscriptions.deliveries",
    summary: "Page through a subscription's deliveries of the last 30 days, newest first (admins)",
    tier: Read,
    scope: "event_subscriptions:read",
    access: |input| OnSubscription(input.subscription_id.0.clone()),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    subscription_id: Id,
    status: Option<DeliveryStatus>,
    /// 100 unless given.
    limit: Option<Limit>,
    cursor: Option<Id>,
}

async fn handle(
    _: &mut Call,
    subscription: Authorized<Subscription, Admin>,
    input: Input,
) -> Result<History<Delivery>> {
    let (start, limit) = (history_start(input.cursor.as_ref())?, window(input.limit, None).limit);
    Ok(History::page(subscription.deliveries(input.status, start, limit + 1).await?, limit, |it| it.id.clone()))
}
