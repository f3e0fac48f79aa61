//! Every stored file has an owner or a job to delete it, so that no crash leaves one behind.

use postern_kernel::{Problem, Result};
use postern_store::{Blobs, Job, JobKind, Timestamp, Tx};
use time::Duration;

use super::IDLE_LIFE;
use crate::access::Authorized;
use crate::jobs::{ClaimedJob, Failure, Worker};
use crate::state::{Call, Postern};

/// For whom, and in which call, a file is stored or let go.
pub(super) struct Owner {
    pub organization_id: String,
    pub request_id: String,
}

impl Owner {
    pub fn of<T, R>(authorized: &Authorized<T, R>, call: &Call) -> Self {
        Self { organization_id: authorized.organization_id.clone(), request_id: call.request_id().into() }
    }

    pub fn of_job(job: &Job) -> Self {
        Self { organization_id: job.organization_id.clone(), request_id: job.request_id.clone() }
    }
}

pub(super) async fn discard(tx: &mut Tx, locations: &[String], owner: &Owner, at: Timestamp) -> Result<()> {
    let job =
        |location: &String| Job::new(JobKind::DeleteFile, location, &owner.organization_id, &owner.request_id, at);
    Ok(tx.insert_all_if_new(&locations.iter().map(job).collect::<Vec<_>>()).await?)
}

/// A place for a file that is about to be written. It is deleted unless something comes to [`keep`] it.
pub(super) async fn reserve(app: &Postern, owner: &Owner) -> Result<String> {
    let location = Blobs::new_location();
    let mut tx = app.store.begin().await?;
    discard(&mut tx, std::slice::from_ref(&location), owner, app.now() + IDLE_LIFE).await?;
    tx.commit().await?;
    Ok(location)
}

pub(super) async fn keep(tx: &mut Tx, location: &str, now: Timestamp) -> Result<()> {
    let kept = tx.withdraw_job(&JobKind::DeleteFile.id_for(location), now).await?;
    if kept { Ok(()) } else { Err(Problem::conflict("upload_closed", "Storing the file took more than a day")) }
}

pub(crate) struct FileDeleter(pub Blobs);

impl Worker for FileDeleter {
    const KIND: JobKind = JobKind::DeleteFile;
    const AT_ONCE: usize = 4;
    const GIVE_UP_AFTER: Duration = Duration::days(30);
    const GRACE: Duration = Duration::SECOND;

    async fn perform(&self, job: &ClaimedJob) -> Result<(), Failure> {
        self.0.delete(&job.subject_id).await?;
        Ok(job.finish(job.begin().await?).await?)
    }
}
