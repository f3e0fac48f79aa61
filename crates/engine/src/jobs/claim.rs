//! Claiming a job, and what becomes of it.

use std::collections::HashMap;
use std::ops::Deref;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use dashmap::DashSet;
use futures_util::FutureExt;
use postern_kernel::{Problem, Result};
use postern_store::{Job, JobKind, JobStatus, Store, Timestamp, Tx, new_id};
use time::Duration;
use tokio::sync::Notify;
use tokio_util::task::AbortOnDropHandle;

use super::{Failure, NEVER, Worker};
use crate::clock::Clock;
use crate::work::keep_renewing;
use crate::writer::Writer;

/// A holder that is silent for this long is taken for dead.
const CLAIM: Duration = Duration::seconds(10);
const MOST_INTERRUPTIONS: i64 = 5;
const LONGEST_BACK_OFF: Duration = Duration::minutes(15);

pub struct Jobs {
    pub(super) store: Store,
    pub(super) clock: Clock,
    /// What this process is at, which it never takes over from itself.
    held: DashSet<String>,
    pub(super) queued: HashMap<JobKind, Notify>,
}

/// The sole right to do a job, until it is dropped.
pub struct ClaimedJob {
    job: Job,
    holder: String,
    jobs: Arc<Jobs>,
    _renewal: AbortOnDropHandle<()>,
}

impl Jobs {
    pub fn new(store: Store, clock: Clock) -> Arc<Self> {
        let queued = JobKind::ALL.iter().map(|kind| (*kind, Notify::new())).collect();
        Arc::new(Self { store, clock, held: DashSet::new(), queued })
    }

    /// Spares a job that was just committed the wait for the next look at the table.
    pub fn wake(&self, kind: JobKind) {
        self.queued[&kind].notify_one();
    }

    fn writer(&self, kind: JobKind) -> Writer {
        Writer {
            store: self.store.clone(),
            uses_reserve: matches!(kind, JobKind::DeleteFile | JobKind::Erase | JobKind::Scrub),
        }
    }

    /// None if it is done, failed or held. With `early`, a back-off is not waited for.
    pub async fn claim(self: &Arc<Self>, kind: JobKind, subject_id: &str, early: bool) -> Result<Option<ClaimedJob>> {
        let id = kind.id_for(subject_id);
        if self.held.contains(&id) {
            return Ok(None);
        }
        let (writer, holder) = (self.writer(kind), new_id());
        let mut tx = writer.begin().await?;
        let (job, now) = (tx.lock::<Job>(&id).await?, self.clock.now());
        let free = |job: &Job| job.status == JobStatus::Queued && (job.due_at <= now || early && job.holder.is_none());
        let Some(mut job) = job.filter(free) else { return Ok(None) };
        job.interruptions += i64::from(job.holder.replace(holder.clone()).is_some());
        (job.attempts, job.started_at, job.due_at) = (job.attempts + 1, job.started_at.or(Some(now)), now + CLAIM);
        tx.save(&job).await?;
        tx.commit().await?;

        self.held.insert(id.clone());
        let (clock, names) = (self.clock.clone(), (id, holder.clone()));
        let renewal = keep_renewing(CLAIM.unsigned_abs() / 5, move || {
            let (writer, clock, (id, holder)) = (writer.clone(), clock.clone(), names.clone());
            async move {
                let mut tx = writer.begin().await?;
                tx.renew_job(&id, &holder, clock.now() + CLAIM).await?;
                tx.commit().await
            }
        });
        Ok(Some(ClaimedJob { job, holder, jobs: Arc::clone(self), _renewal: renewal }))
    }
}

impl Deref for ClaimedJob {
    type Target = Job;

    fn deref(&self) -> &Job {
        &self.job
    }
}

impl Drop for ClaimedJob {
    fn drop(&mut self) {
        self.jobs.held.remove(&self.job.id);
    }
}

impl ClaimedJob {
    pub async fn begin(&self) -> Result<Tx> {
        Ok(self.jobs.writer(self.kind).begin().await?)
    }

    /// Commits the work with the end of the job, unless another instance has taken it over.
    pub async fn finish(&self, mut tx: Tx) -> Result<()> {
        if !tx.finish_job(&self.id, &self.holder).await? {
            return Err(Problem::unavailable("job_taken_over", "Another instance has taken over the work"));
        }
        Ok(tx.commit().await?)
    }

    /// Has the worker do the job. After a failure the job waits for a quarter of its age, or is given up.
    pub async fn attempt<W: Worker>(&self, worker: &W) -> Result<()> {
        let outcome = if self.interruptions > MOST_INTERRUPTIONS {
            Err(Problem::conflict("job_failed", "The work stopped the server again and again").into())
        } else {
            let performed = AssertUnwindSafe(worker.perform(self)).catch_unwind().await;
            performed.unwrap_or_else(|_| Err(Problem::internal("the job panicked").into()))
        };
        let Err(Failure { problem, permanent }) = outcome else { return Ok(()) };
        let now = self.jobs.clock.now();
        let age = Duration::microseconds(now.micros() - self.started_at.unwrap_or(now).micros());
        let given_up = W::GIVE_UP_AFTER != NEVER && (permanent || age > W::GIVE_UP_AFTER);
        let (kind, request_id, attempt) = (self.kind.as_str(), &self.request_id, self.attempts);
        tracing::warn!(kind, request_id, attempt, given_up, %problem, cause = problem.cause(), "job failed");
        // A 429 says how long the other side wants to be left alone.
        let asked_wait =
            Duration::seconds(problem.retry_after().filter(|_| problem.status() == 429).unwrap_or(0).into());
        let job = Job {
            status: if given_up { JobStatus::Failed } else { JobStatus::Queued },
            error: Some(problem.to_string()),
            // It has ended by itself this time, so it is not what stops the server.
            interruptions: 0,
            due_at: now + (age / 4i32).clamp(Duration::SECOND, LONGEST_BACK_OFF).max(asked_wait),
            ..self.job.clone()
        };
        let record = async {
            let mut tx = self.begin().await?;
            worker.note_failure(&mut tx, &job).await?;
            self.let_go(tx, job).await
        };
        // If this fails too, the claim runs out by itself.
        let _ = record.await;
        Err(problem)
    }

    /// For an attempt that the server's stopping cut short. The next instance goes on at once.
    pub async fn hand_back(&self) -> Result<()> {
        self.let_go(self.begin().await?, Job { due_at: self.jobs.clock.now(), ..self.job.clone() }).await
    }

    /// For a job that finds it too early. It is as new when it is next due.
    pub async fn postpone(&self, tx: Tx, until: Timestamp) -> Result<()> {
        self.let_go(tx, Job::new(self.kind, &self.subject_id, &self.organization_id, &self.request_id, until)).await
    }

    async fn let_go(&self, mut tx: Tx, job: Job) -> Result<()> {
        if tx.lock::<Job>(&self.id).await?.is_some_and(|stored| stored.holder == self.job.holder) {
            tx.save(&Job { holder: None, ..job }).await?;
            tx.commit().await?;
        }
        Ok(())
    }
}
