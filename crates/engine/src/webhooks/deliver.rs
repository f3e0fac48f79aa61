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
/// An endpoint that asks for a longer rest still gets a few more attempts before the event is given up.
const LONGEST_REST: std::time::Duration = std::time::Duration::from_hours(24);
const GONE: i64 = 410;

pub(crate) struct Deliverer(pub Arc<Postern>);

pub(super) struct Attempt {
    /// As it stands afterwards.
    pub delivery: Delivery,
    retry_after: Option<std::time::Duration>,
}

pub(super) async fn attempt(app: &Postern, subscription: &Subscription, delivery: Delivery) -> Result<Attempt> {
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
    let Outcome { status, error, retry_after } = app.webhooks.send(message).await;
    let delivery = Delivery {
        status: if error.is_none() { DeliveryStatus::Delivered } else { delivery.status },
        attempts: delivery.attempts + 1,
        http_status: status.map(i64::from),
        error,
        last_attempt_at: Some(now),
        next_attempt_at: None,
        ..delivery
    };
    Ok(Attempt { delivery, retry_after })
}

impl Deliverer {
    /// 410 says that the endpoint wants no more events. Returns the delivery, which keeps the cause for the admins.
    async fn switch_off(&self, tx: &mut Tx, tried: &Subscription, delivery: Delivery) -> Result<Delivery> {
        // If it was given another endpoint meanwhile, the event goes there.
        let current = tx.lock::<Subscription>(&tried.id).await?.filter(|it| it.endpoint_url == tried.endpoint_url);
        let Some(current) = current else { return Ok(delivery) };
        tx.save(&Subscription { active: false, updated_at: self.0.now(), ..current }).await?;
        let error = Some("The endpoint answered 410 Gone, so the subscription was switched off".into());
        Ok(Delivery { status: DeliveryStatus::Failed, error, ..delivery })
    }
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
        let subscription = self.0.store.get::<Subscription>(&delivery.subscription_id).await?;
        let Some(subscription) = subscription.filter(|subscription| subscription.active) else {
            let mut tx = job.begin().await?;
            tx.save(&Delivery { status: DeliveryStatus::Cancelled, next_attempt_at: None, ..delivery }).await?;
            return Ok(job.finish(tx).await?);
        };
        let Attempt { mut delivery, retry_after } = attempt(&self.0, &subscription, delivery).await?;
        let mut tx = job.begin().await?;
        if delivery.http_status == Some(GONE) {
            delivery = self.switch_off(&mut tx, &subscription, delivery).await?;
        }
        tx.save(&delivery).await?;
        if delivery.status != DeliveryStatus::Queued {
            return Ok(job.finish(tx).await?);
        }
        tx.commit().await?;
        tokio::time::sleep(PAUSE_AFTER_FAILURE).await;
        let cause = delivery.error.unwrap_or_default();
        let problem = match retry_after {
            Some(rest) => Problem::rate_limited("event_not_delivered", cause, rest.min(LONGEST_REST).as_secs() as u32),
            None => Problem::unavailable("event_not_delivered", cause),
        };
        Err(Failure { problem, permanent: false })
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
