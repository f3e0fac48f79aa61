//! Every stored file has an owner or a job to delete it, so that no crash leaves one behind.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Weak};

use futures_util::TryStreamExt;
use parking_lot::Mutex;
use postern_kernel::{Problem, Result};
use postern_store::{Blob, Blobs, Error as StoreError, Job, JobKind, Store, Timestamp, Tx};

use time::Duration;
use tokio::io::AsyncWriteExt;

use crate::clock::Clock;
use crate::jobs::{ClaimedJob, Failure, NEVER, Worker};
use crate::scratch::{Scratch, ScratchFile};

/// For a file to find its owner; and for readers and backups to finish with one that has lost it.
pub const GRACE: Duration = Duration::hours(24);

/// For whom, and in which call, a file is stored or let go.
pub struct Owner {
    pub organization_id: String,
    pub request_id: String,
    /// Ends the names of the files that it reserves.
    suffix: String,
    reserved: Arc<Reserved>,
}

fn suffix_of(upload_id: &str) -> String {
    format!(".{upload_id}")
}

impl Owner {
    pub fn new(organization_id: &str, request_id: &str) -> Self {
        let (organization_id, request_id) = (organization_id.into(), request_id.into());
        Self { organization_id, request_id, suffix: String::new(), reserved: Arc::default() }
    }

    /// So that [`discard_remains`] finds what it was writing when its process died.
    pub fn in_upload(self, upload_id: &str) -> Self {
        Self { suffix: suffix_of(upload_id), ..self }
    }

    pub fn job(&self, kind: JobKind, subject_id: &str, due_at: Timestamp) -> Job {
        Job::new(kind, subject_id, &self.organization_id, &self.request_id, due_at)
    }

    pub fn of_job(job: &Job) -> Self {
        Self::new(&job.organization_id, &job.request_id)
    }
}

/// A stored file itself, or a copy that is removed on drop.
pub struct LocalFile {
    path: PathBuf,
    _copy: Option<ScratchFile>,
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
    pub scratch: Scratch,
    /// Of the owners that are at work in this process.
    reservations: Arc<Mutex<Vec<Weak<Reserved>>>>,
}

type Reserved = Mutex<Vec<String>>;

impl Storage {
    pub fn new(store: Store, blobs: Blobs, clock: Clock, scratch_dir: PathBuf) -> Self {
        Self { store, blobs, clock, scratch: Scratch::new(scratch_dir), reservations: Arc::default() }
    }

    /// For a process that ends in the middle of its work: lets go of all that it is writing.
    pub async fn abandon(&self) {
        let at_work: Vec<_> = self.reservations.lock().iter().filter_map(Weak::upgrade).collect();
        for reserved in at_work {
            self.tidy_up(&Owner { reserved, ..Owner::new("", "") }).await;
        }
        self.scratch.remove_own();
    }

    /// A place for a file that is about to be written. It is deleted unless something comes to [`keep`] it.
    pub async fn reserve(&self, owner: &Owner) -> Result<String> {
        let location = Blobs::new_location() + &owner.suffix;
        let mut tx = self.store.begin().await?;
        discard(&mut tx, std::slice::from_ref(&location), owner, self.clock.now() + GRACE).await?;
        tx.commit().await?;
        owner.reserved.lock().push(location.clone());
        let (mut reservations, own) = (self.reservations.lock(), Arc::downgrade(&owner.reserved));
        reservations.retain(|other| other.strong_count() > 0 && !other.ptr_eq(&own));
        reservations.push(own);
        Ok(location)
    }

    pub fn scratch_file(&self) -> Result<ScratchFile> {
        Ok(self.scratch.file().map_err(StoreError::from)?)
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

    /// Stores a finished scratch file in a place that it [reserves](Self::reserve).
    pub async fn put(&self, owner: &Owner, path: &Path) -> Result<Blob> {
        let size = tokio::fs::metadata(path).await.map_err(StoreError::from)?.len();
        let location = self.reserve(owner).await?;
        self.blobs.put_file(&location, path.into(), size).await?;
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
    let job = |location: &String| owner.job(JobKind::DeleteFile, location, at);
    Ok(tx.insert_all_if_new(&locations.iter().map(job).collect::<Vec<_>>()).await?)
}

/// Follows a location, to name a second job for it.
const EARLY: &str = " early";

/// As an upload ends, has the files that were reserved for it and not kept deleted now. Their first jobs stay, since a
/// writer may still be at work.
pub async fn discard_remains(tx: &mut Tx, upload_id: &str, owner: &Owner, now: Timestamp) -> Result<()> {
    let waiting = tx.later_jobs(JobKind::DeleteFile, &owner.organization_id, &suffix_of(upload_id), now).await?;
    discard(tx, &Vec::from_iter(waiting.into_iter().map(|job| job.subject_id + EARLY)), owner, now).await
}

pub async fn keep(tx: &mut Tx, location: &str, now: Timestamp) -> Result<()> {
    let kept = tx.withdraw_job(&JobKind::DeleteFile.id_for(location), now).await?;
    if kept { Ok(()) } else { Err(Problem::conflict("upload_closed", "Storing the file took more than a day")) }
}

const DELETED_IN_A_BATCH: i64 = 255;
const BATCH_CLAIM: Duration = Duration::seconds(10);

pub struct FileDeleter(pub Storage);

impl Worker for FileDeleter {
    const KIND: JobKind = JobKind::DeleteFile;
    const AT_ONCE: usize = 4;
    const GIVE_UP_AFTER: Duration = NEVER;
    const GRACE: Duration = Duration::SECOND;

    async fn perform(&self, job: &ClaimedJob) -> Result<(), Failure> {
        // Others go with it, since a commit for each would take longer than the deleting.
        let (mut tx, now) = (job.begin().await?, self.0.clock.now());
        let others = tx.begin_due_jobs(job, now, now + BATCH_CLAIM, DELETED_IN_A_BATCH).await?;
        tx.commit().await?;
        let subjects = others.iter().map(|job| &job.subject_id).chain([&job.subject_id]);
        let locations: Vec<_> = subjects.map(|subject| subject.trim_end_matches(EARLY).to_owned()).collect();
        self.0.blobs.delete_all(&locations).await?;
        let mut tx = job.begin().await?;
        tx.forget_files(&locations, &Vec::from_iter(others.iter().map(|it| &it.id).filter(|id| **id != job.id)))
            .await?;
        Ok(job.finish(tx).await?)
    }
}
