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
        finish_with(&self.0, job, &owner, self.revisit(job, &owner)).await
    }
}

impl AssetExaminer {
    async fn revisit(&self, job: &ClaimedJob, owner: &Owner) -> Result<Option<Revision>> {
        let app = &self.0;
        let Some((before, item)) = living(app, &job.subject_id).await? else { return Ok(None) };
        let stem = before.name.rsplit_once('.').map_or(&*before.name, |(stem, _)| stem);
        let (beside, mut after) = (app.store.assets_beside(&item, stem).await?, before.clone());
        let info = examine(app, owner, &mut after, &Neighbours::of(beside.iter()), |_| {}).await?.info;
        Ok(Some(Revision { before, after, info }))
    }
}

/// An asset and its item, unless they have been erased.
pub(super) async fn living(app: &Postern, asset_id: &str) -> Result<Option<(Asset, Item)>> {
    let Some(asset) = app.store.get::<Asset>(asset_id).await? else { return Ok(None) };
    let item = app.store.get::<Item>(&asset.item_id).await?;
    Ok(item.filter(|item| item.purged_at.is_none()).map(|item| (asset, item)))
}

/// Ends a job with the revision that it has made, if any.
pub(super) async fn finish_with(
    app: &Postern,
    job: &ClaimedJob,
    owner: &Owner,
    revision: impl Future<Output = Result<Option<Revision>>>,
) -> Result<(), Failure> {
    let store = async {
        let (revision, mut tx) = (revision.await?, job.begin().await?);
        if let Some(revision) = revision
            && let Some(mut item) = tx.lock::<Item>(&revision.before.item_id).await?
            && item.purged_at.is_none()
        {
            revision.store(&mut tx, &mut item, owner, app.now()).await?;
            // Nobody changed it, so it keeps its date.
            item.revision += 1;
            tx.save(&item).await?;
        }
        job.finish(tx).await
    };
    let outcome = store.await;
    app.storage.tidy_up(owner).await;
    Ok(outcome?)
}
