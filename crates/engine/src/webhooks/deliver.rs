//! The job that takes an event to an endpoint.

use std::sync::Arc;

use postern_kernel::{Problem, Result};
use postern_store::{Delivery, DeliveryStatus, Job, JobKind, JobStatus, Subscription, Tx};
use postern_webhook::{Message, Outcome};
use time::Duration;

use super::{HEADERS, KEY};
use crate::jobs::{ClaimedJob, Failure, Worker};
use crate::state::Postern;

/// An endpoint that refuses at once must not keep the store's writer busy with its backlog.
const PAUSE_AFTER_FAILURE: std::time::Duration = std::time::Duration::from_millis(250);

pub(crate) struct Deliverer(pub Arc<Postern>);

/// The delivery as it stands after one more attempt.
pub(super) async fn attempt(app: &Postern, subscription: &Subscription, delivery: Delivery) -> Result<Delivery> {
    let open =
        |purpose, sealed| app.sealer.open(purpose, sealed).ok_or_else(|| Problem::internal("a seal does not open"));
    let headers = serde_json::from_slice(&open(HEADERS, &subscription.sealed_headers)?).map_err(Problem::internal)?;
    let (key, now) = (open(KEY, &subscription.sealed_secret)?, app.now());
    let message = Message {
        url: &subscription.endpoint_url,
        headers: &headers,
        key: &key,
        id: &delivery.id,
        timestamp: now.date_time().unix_timestamp(),
        body: delivery.body.as_str(),
    };
    let Outcome { status, error } = app.webhooks.send(message).await;
    Ok(Delivery {
        status: if error.is_none() { DeliveryStatus::Delivered } else { delivery.status },
        attempts: delivery.attempts + 1,
        http_status: status.map(i64::from),
        error,
        last_attempt_at: Some(now),
        next_attempt_at: None,
        ..delivery
    })
}

impl Worker for Deliverer {
    const KIND: JobKind = JobKind::DeliverEvent;
    /// They only wait, and those of silent endpoints must leave room for all others.
    const AT_ONCE: usize = 512;
    const EACH_AT_ONCE: usize = 4;
    const GIVE_UP_AFTER: Duration = Duration::days(3);
    const GRACE: Duration = Duration::seconds(2);

    async fn perform(&self, job: &ClaimedJob) -> Result<(), Failure> {
        let Some(delivery) = self.0.store.get::<Delivery>(&job.subject_id).await? else {
            return Ok(job.finish(job.begin().await?).await?);
        };
        let delivery = match self.0.store.get::<Subscription>(&delivery.subscription_id).await? {
            Some(subscription) if subscription.active => attempt(&self.0, &subscription, delivery).await?,
            _ => Delivery { status: DeliveryStatus::Cancelled, next_attempt_at: None, ..delivery },
        };
        let mut tx = job.begin().await?;
        tx.save(&delivery).await?;
        if delivery.status != DeliveryStatus::Queued {
            return Ok(job.finish(tx).await?);
        }
        tx.commit().await?;
        tokio::time::sleep(PAUSE_AFTER_FAILURE).await;
        Err(Problem::unavailable("event_not_delivered", delivery.error.unwrap_or_default()).into())
    }

    async fn note_failure(&self, tx: &mut Tx, job: &Job) -> Result<()> {
        let Some(delivery) = tx.lock::<Delivery>(&job.subject_id).await? else { return Ok(()) };
        let (status, next_attempt_at) = match job.status {
            JobStatus::Queued => (DeliveryStatus::Queued, Some(job.due_at)),
            JobStatus::Failed => (DeliveryStatus::Failed, None),
        };
        Ok(tx.save(&Delivery { status, next_attempt_at, error: job.error.clone(), ..delivery }).await?)
    }
}
