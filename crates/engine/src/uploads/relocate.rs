//! The job that copies an image's strips into its pyramid, once the store has left the local disk.

use std::sync::Arc;

use postern_kernel::{JsonText, Problem, Result};
use postern_store::{Asset, Blob, JobKind};
use time::Duration;

use super::batch::Revision;
use super::revisit::{finish_with, living};
use crate::imagery::{image_file, problem};
use crate::jobs::{ClaimedJob, Failure, Worker};
use crate::state::Postern;
use crate::storage::Owner;

pub(crate) struct StripCopier(pub Arc<Postern>);

impl Worker for StripCopier {
    const KIND: JobKind = JobKind::CopyStrips;
    const AT_ONCE: usize = 2;
    const GIVE_UP_AFTER: Duration = Duration::days(3);
    const GRACE: Duration = Duration::ZERO;

    async fn perform(&self, job: &ClaimedJob) -> Result<(), Failure> {
        let owner = Owner::of_job(job);
        finish_with(&self.0, job, &owner, self.copy(job, &owner)).await
    }
}

impl StripCopier {
    async fn copy(&self, job: &ClaimedJob, owner: &Owner) -> Result<Option<Revision>> {
        let app = &self.0;
        let Some((before, _)) = living(app, &job.subject_id).await? else { return Ok(None) };
        let Some(file) = image_file(&app.blobs, &before).filter(|file| file.info.strips_in_place) else {
            return Ok(None);
        };
        let scratch = app.storage.scratch_file()?;
        let path = scratch.to_path_buf();
        let copy = move || postern_raster::copy_strips(&file, &path).map_err(|error| problem(error, ""));
        let info = app.ingest_turns.take(&owner.organization_id, app.ingest.run(copy)).await?;
        let Blob { location, size, .. } = app.storage.put(owner, &scratch).await?;
        let raster = Some(JsonText::of(&info).map_err(Problem::internal)?);
        let after = Asset { raster, pyramid: Some(location), pyramid_size: Some(size as i64), ..before.clone() };
        Ok(Some(Revision { before, after, info: Some(info) }))
    }
}
