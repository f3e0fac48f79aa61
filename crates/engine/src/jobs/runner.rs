//! Finding the jobs that are due, with organizations taking turns.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use postern_kernel::Result;
use tokio::task::{Id, JoinSet};
use tokio_util::sync::CancellationToken;

use super::{ClaimedJob, Jobs, Worker};

const LOOK_EVERY: Duration = Duration::from_millis(500);

struct Runner<W> {
    jobs: Arc<Jobs>,
    worker: Arc<W>,
    stop: CancellationToken,
    running: JoinSet<()>,
    /// The organization of each running job.
    owners: HashMap<Id, String>,
    /// The organization whose turn it was last.
    served: Option<String>,
}

/// Does one kind of job until `stop` is cancelled, and then ends or hands back those in hand.
pub async fn run<W: Worker>(jobs: Arc<Jobs>, worker: W, stop: CancellationToken) {
    let (worker, running, owners) = (Arc::new(worker), JoinSet::new(), HashMap::new());
    let mut runner = Runner { jobs, worker, stop, running, owners, served: None };
    let mut failing = false;
    while !runner.stop.is_cancelled() {
        let outcome = runner.fill().await;
        if let (Err(problem), false) = (&outcome, failing) {
            tracing::warn!(kind = W::KIND.as_str(), %problem, cause = problem.cause(), "cannot take up jobs");
        }
        failing = outcome.is_err();
        tokio::select! {
            Some(ended) = runner.running.join_next_with_id() => {
                runner.owners.remove(&ended.map_or_else(|error| error.id(), |(id, ())| id));
            }
            () = runner.jobs.queued[&W::KIND].notified() => {}
            () = tokio::time::sleep(LOOK_EVERY) => {}
            () = runner.stop.cancelled() => {}
        }
    }
    while runner.running.join_next().await.is_some() {}
}

/// For a process that is about to end: does the jobs of one kind that are due, until one fails or is another's.
pub async fn run_due<W: Worker>(jobs: &Arc<Jobs>, worker: W) -> Result<()> {
    while let Some(job) = jobs.store.next_due_job(W::KIND, None, jobs.clock.now()).await? {
        let Some(job) = jobs.claim(W::KIND, &job.subject_id, false).await? else { break };
        job.attempt(&worker).await?;
    }
    Ok(())
}

impl<W: Worker> Runner<W> {
    async fn fill(&mut self) -> Result<()> {
        while self.running.len() < W::AT_ONCE && !self.stop.is_cancelled() {
            let Some(job) = self.claim_next().await? else { break };
            self.served = Some(job.organization_id.clone());
            let owner = job.organization_id.clone();
            let task = self.running.spawn(attempt(job, Arc::clone(&self.worker), self.stop.clone()));
            self.owners.insert(task.id(), owner);
        }
        Ok(())
    }

    /// Goes through the organizations after the one last served, and then from the first.
    async fn claim_next(&self) -> Result<Option<ClaimedJob>> {
        let (store, now) = (&self.jobs.store, self.jobs.clock.now());
        for mut after in self.served.clone().map(Some).into_iter().chain([None]) {
            while let Some(job) = store.next_due_job(W::KIND, after.as_deref(), now).await? {
                let has_room = self.owners.values().filter(|it| **it == job.organization_id).count() < W::EACH_AT_ONCE;
                if has_room && let Some(claimed) = self.jobs.claim(W::KIND, &job.subject_id, false).await? {
                    return Ok(Some(claimed));
                }
                after = Some(job.organization_id);
            }
        }
        Ok(None)
    }
}

async fn attempt<W: Worker>(job: ClaimedJob, worker: Arc<W>, stop: CancellationToken) {
    let out_of_time = async {
        stop.cancelled().await;
        tokio::time::sleep(W::GRACE.unsigned_abs()).await;
    };
    let cut_short = tokio::select! {
        _ = job.attempt(&*worker) => false,
        () = out_of_time => true,
    };
    if cut_short {
        // If this fails, the claim runs out by itself.
        let _ = job.hand_back().await;
    }
}
