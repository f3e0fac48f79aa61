//! The jobs that erase what was purged, and finding what has lost its job.

use std::sync::Arc;

use postern_kernel::Result;
use postern_store::{Job, JobKind, Store, UnfinishedErasure};
use time::Duration;

use super::{erase_assets, erase_derived_files};
use crate::jobs::{ClaimedJob, Failure, NEVER, Worker};
use crate::state::Postern;
use crate::storage::Owner;

pub(crate) struct Eraser(pub Arc<Postern>);

impl Worker for Eraser {
    const KIND: JobKind = JobKind::Erase;
    const AT_ONCE: usize = 3;
    const GIVE_UP_AFTER: Duration = NEVER;
    const GRACE: Duration = Duration::seconds(2);

    async fn perform(&self, job: &ClaimedJob) -> Result<(), Failure> {
        Ok(self.erase(job).await?)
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

/// Queues whatever is purged and not yet erased. The records decide, so it does not matter what became of its job.
pub(crate) async fn resume_unfinished(app: &Postern) -> Result<()> {
    let targets = app.store.unfinished_erasures().await?;
    let asset_ids = app.store.assets_with_files_left().await?;
    let now = app.now();
    let mut tx = app.store.begin_with_reserve().await?;
    for kind in [JobKind::Erase, JobKind::Scrub, JobKind::DeleteFile, JobKind::PurgeUnused] {
        tx.requeue_failed_jobs(kind, now).await?;
    }
    let job = |it: &UnfinishedErasure| Job::new(JobKind::Erase, &it.target_id, &it.organization_id, "", now);
    tx.insert_all_if_new(&Vec::from_iter(targets.iter().map(job))).await?;
    erase_derived_files(&mut tx, &asset_ids, &Owner::new("", ""), now).await?;
    Ok(tx.commit().await?)
}

pub(crate) struct Scrubber(pub Store);

impl Worker for Scrubber {
    const KIND: JobKind = JobKind::Scrub;
    const AT_ONCE: usize = 2;
    const GIVE_UP_AFTER: Duration = NEVER;
    const GRACE: Duration = Duration::seconds(2);

    async fn perform(&self, job: &ClaimedJob) -> Result<(), Failure> {
        self.0.scrub().await?;
        match job.finish(job.begin().await?).await {
            // It was queued anew meanwhile, for a later erasure.
            Err(problem) if problem.code() == "job_taken_over" => Ok(()),
            finished => Ok(finished?),
        }
    }
}
