//! An organization's subscriptions to events, for its admins.

mod deliver;

use std::collections::BTreeMap;

use postern_kernel::{Entity, Guard, Problem, Result};
use postern_store::{Delivery, DeliveryStatus, EventType, Json, Organization, Principal, Subscription, new_id};
use serde_json::{Map, Value, json};

pub(crate) use self::deliver::Deliverer;
use crate::access::{Admin, Authorized, Level};
use crate::events::new_delivery;
use crate::secrets::{Secret, random};
use crate::state::{Call, Postern, transaction};

const MOST_SUBSCRIPTIONS: usize = 25;
const MOST_HEADERS: usize = 20;
/// Of all custom headers, and of a filter.
const MOST_BYTES: usize = 8 << 10;
const HEADERS: &str = "webhook headers";
const KEY: &str = "webhook key";

/// What a call sets. The rest is kept.
pub struct Changes {
    pub endpoint_url: Option<String>,
    pub filter_config: Option<Map<String, Value>>,
    pub headers: Option<BTreeMap<String, Secret>>,
    pub description: Option<String>,
    pub active: Option<bool>,
}

fn absent() -> Problem {
    Problem::not_found("Subscription")
}

impl Changes {
    fn apply(self, app: &Postern, subscription: &mut Subscription) -> Result<()> {
        if let Some(url) = self.endpoint_url {
            let url = app.webhooks.check_url(&url).map_err(|fault| Problem::invalid("endpoint_url", fault))?;
            subscription.endpoint_url = url.into();
        }
        if let Some(filter) = self.filter_config {
            if json!(filter).to_string().len() > MOST_BYTES {
                return Err(Problem::invalid("filter_config", "Must be at most 8 KiB of JSON"));
            }
            subscription.filter_config = Json(filter);
        }
        if let Some(headers) = self.headers {
            let headers: BTreeMap<_, _> = headers.iter().map(|(name, value)| (name, value.expose())).collect();
            let text = json!(headers).to_string();
            if headers.len() > MOST_HEADERS || text.len() > MOST_BYTES {
                return Err(Problem::invalid("headers", "At most 20 headers, of 8 KiB in all"));
            }
            for (number, (name, value)) in (1..).zip(&headers) {
                // A name that is none may be a value, pasted in the wrong place.
                let fault = |fault| Problem::invalid("headers", format!("Header {number}, in order of name: {fault}"));
                postern_webhook::check_header(name, value).map_err(fault)?;
            }
            subscription.header_names = Json(headers.into_keys().cloned().collect());
            subscription.sealed_headers = app.sealer.seal(HEADERS, text.as_bytes());
        }
        subscription.description = self.description.or(subscription.description.take());
        (subscription.active, subscription.updated_at) = (self.active.unwrap_or(subscription.active), app.now());
        Ok(())
    }
}

impl Authorized<Organization, Admin> {
    pub async fn subscriptions(&self) -> Result<Vec<Subscription>> {
        Ok(self.app.store.subscriptions(&self.id).await?)
    }

    /// Returns its secret too, which is shown only now.
    pub async fn subscribe(
        &self,
        call: &mut Call,
        event_type: EventType,
        changes: Changes,
    ) -> Result<(Subscription, String)> {
        let (app, key) = (&self.app, random::<32>());
        let mut subscription = Subscription {
            id: new_id(),
            organization_id: self.id.clone(),
            event_type,
            endpoint_url: String::new(),
            filter_config: Json::default(),
            header_names: Json::default(),
            description: None,
            active: true,
            sealed_headers: app.sealer.seal(HEADERS, b"{}"),
            sealed_secret: app.sealer.seal(KEY, &key),
            created_by: self.author(),
            created_at: app.now(),
            updated_at: app.now(),
        };
        changes.apply(app, &mut subscription)?;
        call.concerns(Entity::new("event_subscription", &subscription.id));
        // The lock also has them counted one call at a time.
        self.lock_accounts(call).await?;
        let tx = transaction(call).await?;
        if tx.subscriptions(&self.id).await?.len() >= MOST_SUBSCRIPTIONS {
            let detail = format!("An organization may have {MOST_SUBSCRIPTIONS} subscriptions: delete one first");
            return Err(Problem::conflict("too_many_subscriptions", detail));
        }
        tx.insert(&subscription).await?;
        Ok((subscription, postern_webhook::secret_text(&key)))
    }
}

/// The subscription with this id, for an admin of its organization.
pub struct OnSubscription(pub String);

impl Guard<Postern> for OnSubscription {
    /// None once it is deleted, when a repeat of that call still replays.
    type Permit = Authorized<Option<Subscription>, Admin>;
    type Proof = Authorized<Subscription, Admin>;

    async fn authorize(self, call: &mut Call) -> Result<Self::Permit> {
        let found = call.host().store.get::<Subscription>(&self.0).await?;
        let organization = Admin::in_organization(found.as_ref().map(|it| &*it.organization_id)).authorize(call).await;
        // Another organization's is answered as one that does not exist.
        let (organization, found) = match organization {
            Err(foreign) if foreign.status() == 404 => (Admin::in_organization(None).authorize(call).await?, None),
            own => (own?, found),
        };
        if found.is_none() && call.descriptor().tier != postern_kernel::Tier::Destructive {
            return Err(absent());
        }
        call.concerns(Entity::new("event_subscription", self.0));
        Ok(organization.map(|_| found))
    }

    async fn clear(permit: Self::Permit, _: &mut Call) -> Result<Self::Proof> {
        let subscription = Option::clone(&permit).ok_or_else(absent)?;
        Ok(permit.map(|_| subscription))
    }
}

impl Authorized<Subscription, Admin> {
    /// The caller becomes its maker by sending it elsewhere, or by resuming it after its maker has gone.
    pub async fn change(&self, call: &mut Call, changes: Changes) -> Result<Subscription> {
        self.lock_accounts(call).await?;
        let tx = transaction(call).await?;
        let mut subscription: Subscription = tx.lock(&self.id).await?.ok_or_else(absent)?;
        let earlier_url = subscription.endpoint_url.clone();
        changes.apply(&self.app, &mut subscription)?;
        let is_redirected = subscription.endpoint_url != earlier_url;
        if is_redirected || (subscription.active && self.has_lost_its_maker(&subscription).await?) {
            subscription.created_by = self.author();
        }
        tx.save(&subscription).await?;
        Ok(subscription)
    }

    async fn has_lost_its_maker(&self, subscription: &Subscription) -> Result<bool> {
        let Some(maker_id) = &subscription.created_by else { return Ok(false) };
        let maker = self.app.store.get::<Principal>(maker_id).await?;
        Ok(!maker.is_some_and(|maker| maker.admin && maker.disabled_at.is_none()))
    }

    pub async fn delete(&self, call: &mut Call) -> Result<()> {
        if transaction(call).await?.delete_subscription(&self.id).await? { Ok(()) } else { Err(absent()) }
    }

    /// Sends an event of the type `test` now, once, whether or not the subscription is active.
    pub async fn test(&self, call: &mut Call) -> Result<Delivery> {
        let data = json!({"organization_id": self.organization_id, "subscription_id": self.id});
        let mut delivery =
            deliver::attempt(&self.app, self, new_delivery(self, "test", &data, self.app.now())?).await?.delivery;
        if delivery.error.is_some() {
            delivery.status = DeliveryStatus::Failed;
        }
        transaction(call).await?.insert(&delivery).await?;
        Ok(delivery)
    }

    /// Newest first, from before the delivery `before`.
    pub async fn deliveries(&self, status: Option<DeliveryStatus>, before: &str, limit: i64) -> Result<Vec<Delivery>> {
        Ok(self.app.store.deliveries(&self.id, status, before, limit).await?)
    }
}
