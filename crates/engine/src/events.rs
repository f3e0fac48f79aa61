//! Queueing an event for those who subscribe to it, in the transaction of what it tells of.

use postern_kernel::{JsonText, Problem, Result};
use postern_store::{Delivery, DeliveryStatus, EventType, Job, JobKind, Link, Subscription, Timestamp, Tx, new_id};
use serde_json::{Value, json};

pub struct Event {
    kind: EventType,
    organization_id: String,
    /// An object. It leaves the organization, so it never holds a secret.
    data: Value,
}

impl Event {
    pub fn new(kind: EventType, organization_id: &str) -> Self {
        Self { kind, organization_id: organization_id.into(), data: json!({"organization_id": organization_id}) }
    }

    pub fn of_link(kind: EventType, link: &Link) -> Self {
        Self::new(kind, &link.organization_id).with(json!({
            "project_id": link.project_id,
            "link_id": link.id,
            "label": link.label,
            "target_type": link.target_type,
            "target_id": link.target_id,
        }))
    }

    pub fn with(mut self, mut fields: Value) -> Self {
        if let (Some(data), Some(fields)) = (self.data.as_object_mut(), fields.as_object_mut()) {
            data.append(fields);
        }
        self
    }

    fn is_for(&self, subscription: &Subscription) -> bool {
        let passes = |(field, wanted): (&String, &Value)| match wanted {
            Value::Array(choices) => choices.contains(&self.data[field]),
            _ => *wanted == self.data[field],
        };
        subscription.active
            && [self.kind, EventType::Any].contains(&subscription.event_type)
            && subscription.filter_config.iter().all(passes)
    }

    pub async fn emit(self, tx: &mut Tx, request_id: &str, now: Timestamp) -> Result<()> {
        for subscription in tx.subscriptions(&self.organization_id).await?.iter().filter(|it| self.is_for(it)) {
            let delivery = new_delivery(subscription, self.kind.as_str(), &self.data, now)?;
            tx.insert(&delivery).await?;
            tx.insert(&Job::new(JobKind::DeliverEvent, &delivery.id, &subscription.id, request_id, now)).await?;
        }
        Ok(())
    }
}

pub fn new_delivery(subscription: &Subscription, event_type: &str, data: &Value, now: Timestamp) -> Result<Delivery> {
    Ok(Delivery {
        id: new_id(),
        subscription_id: subscription.id.clone(),
        event_type: event_type.into(),
        body: JsonText::of(&json!({"type": event_type, "timestamp": now, "data": data})).map_err(Problem::internal)?,
        status: DeliveryStatus::Queued,
        attempts: 0,
        http_status: None,
        error: None,
        last_attempt_at: None,
        next_attempt_at: Some(now),
        created_at: now,
    })
}
