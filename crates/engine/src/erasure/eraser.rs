//! The jobs that erase what was purged.

use std::sync::Arc;

use postern_kernel::{Problem, Result};
use postern_store::{Job, JobKind, Store};
use time::Duration;

use super::erase_assets;
use crate::jobs::{ClaimedJob, Failure, Worker};
use crate::state::Postern;
use crate::storage::Owner;

pub(crate) struct Eraser(pub Arc<Postern>);

/// Erasure is promised, so no cause is a reason to stop trying.
fn passing(problem: Problem) -> Failure {
    Failure { problem, permanent: false }
}

impl Worker for Eraser {
    const KIND: JobKind = JobKind::Erase;
    const AT_ONCE: usize = 3;
    const GIVE_UP_AFTER: Duration = Duration::MAX;
    const GRACE: Duration = Duration::seconds(2);

    async fn perform(&self, job: &ClaimedJob) -> Result<(), Failure> {
        self.erase(job).await.map_err(passing)
    }
}

impl Eraser {
    async fn erase(&self, job: &ClaimedJob) -> Result<()> {
        let (app, owner) = (&self.0, Owner::of_job(job));
        while let items @ [_, ..] = &*app.store.items_to_erase(&job.subject_id).await? {
            let assets = app.store.assets_of(items).await?;
            let blobs = assets.iter().flat_map(|asset| asset.own_blobs());
            app.blobs.delete_all(&Vec::from_iter(blobs.map(|blob| blob.location))).await?;
            let mut tx = job.begin().await?;
            erase_assets(&mut tx, &assets, &owner, app.now()).await?;
            tx.erase_items(items).await?;
            tx.commit().await?;
        }
        let mut tx = job.begin().await?;
        tx.finish_erasure(&job.subject_id).await?;
        // One job, so that many erasures in a row share it.
        tx.queue_anew(&Job::new(JobKind::Scrub, "database", "", &job.request_id, app.now())).await?;
        job.finish(tx).await
    }
}

pub(crate) struct Scrubber(pub Store);

impl Worker for Scrubber {
    const KIND: JobKind = JobKind::Scrub;
    const AT_ONCE: usize = 2;
    const GIVE_UP_AFTER: Duration = Duration::MAX;
    const GRACE: Duration = Duration::seconds(2);

    async fn perform(&self, job: &ClaimedJob) -> Result<(), Failure> {
        self.0.scrub().await.map_err(|error| passing(error.into()))?;
        match job.finish(job.begin().await?).await {
            // It was queued anew meanwhile, for a later erasure.
            Err(problem) if problem.code() == "job_taken_over" => Ok(()),
            finished => finished.map_err(passing),
        }
    }
}
