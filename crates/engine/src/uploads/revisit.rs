//! The job that reads a stored file again, so that it gains what a newer release has learnt.

use std::sync::Arc;

use postern_kernel::Result;
use postern_store::{Asset, Item, JobKind};
use time::Duration;

use super::batch::Revision;
use super::examine::examine;
use super::neighbours::Neighbours;
use crate::jobs::{ClaimedJob, Failure, Worker};
use crate::state::Postern;
use crate::storage::Owner;

pub(crate) struct AssetExaminer(pub Arc<Postern>);

impl Worker for AssetExaminer {
    const KIND: JobKind = JobKind::ExamineAsset;
    const AT_ONCE: usize = 2;
    const GIVE_UP_AFTER: Duration = Duration::days(3);
    const GRACE: Duration = Duration::ZERO;

    async fn perform(&self, job: &ClaimedJob) -> Result<(), Failure> {
        let owner = Owner::of_job(job);
        let outcome = self.revisit(job, &owner).await;
        self.0.storage.tidy_up(&owner).await;
        Ok(outcome?)
    }
}

impl AssetExaminer {
    async fn revisit(&self, job: &ClaimedJob, owner: &Owner) -> Result<()> {
        let app = &self.0;
        let Some(before) = app.store.get::<Asset>(&job.subject_id).await? else {
            return job.finish(job.begin().await?).await;
        };
        let item = app.store.get::<Item>(&before.item_id).await?;
        if item.as_ref().is_some_and(|item| item.purged_at.is_some()) {
            return job.finish(job.begin().await?).await;
        }
        let stem = before.name.rsplit_once('.').map_or(&*before.name, |(stem, _)| stem);
        let beside = match &item {
            Some(item) => app.store.assets_beside(item, stem).await?,
            None => Vec::new(),
        };
        let mut after = before.clone();
        let info = examine(app, owner, &mut after, &Neighbours::of(beside.iter()), |_| {}).await?.info;

        let (mut tx, now) = (job.begin().await?, app.now());
        if let Some(mut item) = tx.lock::<Item>(&before.item_id).await?.filter(|item| item.purged_at.is_none()) {
            Revision { before, after, info }.store(&mut tx, &mut item, owner, now).await?;
            // Nobody changed it, so it keeps its date.
            item.revision += 1;
            tx.save(&item).await?;
        }
        job.finish(tx).await
    }
}
