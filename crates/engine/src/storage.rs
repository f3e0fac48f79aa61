//! Every stored file has an owner or a job to delete it, so that no crash leaves one behind.

use std::path::{Path, PathBuf};

use futures_util::TryStreamExt;
use parking_lot::Mutex;
use postern_kernel::{Problem, Result};
use postern_store::{Blob, Blobs, Error as StoreError, Job, JobKind, Store, Timestamp, Tx};
use tempfile::TempPath;
use time::Duration;
use tokio::io::AsyncWriteExt;

use crate::clock::Clock;
use crate::jobs::{ClaimedJob, Failure, Worker};

/// For a file to find its owner; and for readers and backups to finish with one that has lost it.
pub const GRACE: Duration = Duration::hours(24);

/// For whom, and in which call, a file is stored or let go.
pub struct Owner {
    pub organization_id: String,
    pub request_id: String,
    reserved: Mutex<Vec<String>>,
}

impl Owner {
    pub fn new(organization_id: &str, request_id: &str) -> Self {
        Self { organization_id: organization_id.into(), request_id: request_id.into(), reserved: Mutex::default() }
    }

    pub fn of_job(job: &Job) -> Self {
        Self::new(&job.organization_id, &job.request_id)
    }
}

/// A stored file itself, or a copy that is removed on drop.
pub struct LocalFile {
    path: PathBuf,
    _copy: Option<TempPath>,
}

impl LocalFile {
    pub fn path(&self) -> &Path {
        &self.path
    }
}

#[derive(Clone)]
pub struct Storage {
    pub store: Store,
    pub blobs: Blobs,
    pub clock: Clock,
    pub scratch_dir: PathBuf,
}

impl Storage {
    /// A place for a file that is about to be written. It is deleted unless something comes to [`keep`] it.
    pub async fn reserve(&self, owner: &Owner) -> Result<String> {
        let location = Blobs::new_location();
        let mut tx = self.store.begin().await?;
        discard(&mut tx, std::slice::from_ref(&location), owner, self.clock.now() + GRACE).await?;
        tx.commit().await?;
        owner.reserved.lock().push(location.clone());
        Ok(location)
    }

    /// It is removed when the path is dropped.
    pub fn scratch_file(&self) -> Result<TempPath> {
        Ok(tempfile::NamedTempFile::new_in(&self.scratch_dir).map_err(StoreError::from)?.into_temp_path())
    }

    /// For the converter, which reads only local files.
    pub async fn local_file(&self, blob: &Blob) -> Result<LocalFile> {
        if let Some(path) = self.blobs.local_path(blob) {
            return Ok(LocalFile { path, _copy: None });
        }
        let copy = self.scratch_file()?;
        let fetch = async {
            let (mut chunks, mut file) =
                (self.blobs.stream(blob, 0..blob.size).await?, tokio::fs::File::create(&copy).await?);
            while let Some(chunk) = chunks.try_next().await? {
                file.write_all(&chunk).await?;
            }
            Ok::<_, StoreError>(file.flush().await?)
        };
        fetch.await?;
        Ok(LocalFile { path: copy.to_path_buf(), _copy: Some(copy) })
    }

    /// Up to `most` bytes from the start.
    pub async fn read_start(&self, blob: &Blob, most: u64) -> Result<Vec<u8>, StoreError> {
        Ok(self.blobs.read_ranges(blob, std::slice::from_ref(&(0..blob.size.min(most)))).await?.concat())
    }

    /// Copies a local file to a place that it [reserves](Self::reserve).
    pub async fn put(&self, owner: &Owner, path: &Path) -> Result<Blob> {
        let size = tokio::fs::metadata(path).await.map_err(StoreError::from)?.len();
        let location = self.reserve(owner).await?;
        self.blobs.put(&location, size, Blobs::stream_file(path.into(), 0..size).await?).await?;
        Ok(Blob { location, size, etag: None })
    }

    /// After a failure, has the files that were written and not kept deleted now. No transaction may be open.
    pub async fn tidy_up(&self, owner: &Owner) {
        let reserved = std::mem::take(&mut *owner.reserved.lock());
        let hasten = async {
            let mut tx = self.store.begin_with_reserve().await?;
            for location in &reserved {
                tx.hasten_job(&JobKind::DeleteFile.id_for(location), self.clock.now()).await?;
            }
            tx.commit().await
        };
        if !reserved.is_empty() {
            // If this fails too, they go within a day.
            let _ = hasten.await;
        }
    }
}

pub async fn discard(tx: &mut Tx, locations: &[String], owner: &Owner, at: Timestamp) -> Result<()> {
    let job =
        |location: &String| Job::new(JobKind::DeleteFile, location, &owner.organization_id, &owner.request_id, at);
    Ok(tx.insert_all_if_new(&locations.iter().map(job).collect::<Vec<_>>()).await?)
}

pub async fn keep(tx: &mut Tx, location: &str, now: Timestamp) -> Result<()> {
    let kept = tx.withdraw_job(&JobKind::DeleteFile.id_for(location), now).await?;
    if kept { Ok(()) } else { Err(Problem::conflict("upload_closed", "Storing the file took more than a day")) }
}

pub struct FileDeleter(pub Blobs);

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
