//! From the files of an upload to items. It is a job, which a caller who waits does at once.

use std::sync::Arc;

use parking_lot::Mutex;
use postern_kernel::{Artifact, Entity, Problem, Result};
use postern_store::{Asset, Collection, Item, Job, JobKind, JobStatus, Json, Timestamp, Tx, Upload, UploadStatus};
use time::Duration;

use super::examine::{Examined, examine, store_assets};
use super::storage::Owner;
use super::{UploadState, closed, fail};
use crate::access::{Authorized, Writes, present};
use crate::catalog::blank_item;
use crate::jobs::{ClaimedJob, Failure, Worker};
use crate::provenance;
use crate::state::{Call, Postern};
use crate::work::keep_renewing;

const REPORT_EVERY: std::time::Duration = std::time::Duration::from_millis(500);
const LOOK_EVERY: std::time::Duration = std::time::Duration::from_millis(200);
/// Lets the caller who waits take the job first.
const HEAD_START: Duration = Duration::seconds(2);

impl<R: Writes> Authorized<Upload, R> {
    /// With `wait`, returns when the items are ready. The operation must declare that it produces an `upload`.
    pub async fn complete(&self, call: &mut Call, wait: bool) -> Result<UploadState> {
        let (app, owner) = (&self.app, Owner::of(self, call));
        call.produce(Entity::new("upload", &self.id), vec![Entity::new("project", &self.project_id)]);
        let mut upload = queue(app, &self.id, &owner, if wait { HEAD_START } else { Duration::ZERO }).await?;
        while wait && upload.status == UploadStatus::Processing {
            match app.jobs.claim(JobKind::ProcessUpload, &self.id, true).await? {
                Some(job) => job.attempt(&UploadProcessor(Arc::clone(app))).await?,
                // Someone else is at it.
                None => tokio::time::sleep(LOOK_EVERY).await,
            }
            upload = present(app.store.get(&self.id).await?)?;
        }
        if upload.status == UploadStatus::Failed {
            return Err(closed(&upload));
        }
        UploadState::load(app, upload).await
    }
}

/// Moves a pending upload on to processing, in a transaction of its own, since the work outlives the call.
async fn queue(app: &Postern, id: &str, owner: &Owner, delay: Duration) -> Result<Upload> {
    let mut tx = app.store.begin().await?;
    let (upload, now) = (present::<Upload>(tx.lock(id).await?)?, app.now());
    if upload.status != UploadStatus::Pending {
        return Ok(upload);
    }
    if let Some(file) = tx.missing_upload_file(id).await? {
        let detail = format!("The bytes of {:?} have not arrived: PUT them to its upload URL", file.file_name);
        return Err(Problem::conflict("upload_incomplete", detail));
    }
    if !tx.upload_has_files(id).await? {
        return Err(Problem::conflict("upload_incomplete", "The upload has no files"));
    }
    let upload = Upload { status: UploadStatus::Processing, updated_at: now, ..upload };
    tx.save(&upload).await?;
    tx.insert(&Job::new(JobKind::ProcessUpload, id, &owner.organization_id, &owner.request_id, now + delay)).await?;
    tx.commit().await?;
    app.jobs.wake(JobKind::ProcessUpload);
    Ok(upload)
}

pub(crate) struct UploadProcessor(pub Arc<Postern>);

impl Worker for UploadProcessor {
    const KIND: JobKind = JobKind::ProcessUpload;
    const AT_ONCE: usize = 4;
    const GIVE_UP_AFTER: Duration = Duration::hours(24);
    const GRACE: Duration = Duration::ZERO;

    /// The items appear in one transaction, so that none shows half made.
    async fn perform(&self, job: &ClaimedJob) -> Result<(), Failure> {
        let files = self.examine_all(job).await?;
        let mut tx = job.begin().await?;
        let (upload, now) = (present::<Upload>(tx.lock(&job.subject_id).await?)?, self.0.now());
        if upload.status != UploadStatus::Processing {
            return Err(closed(&upload).into());
        }
        let item_ids = make_items(&mut tx, &upload, files, now).await?;
        let artifact = |id: &String| Artifact {
            entity: Entity::new("item", id),
            derived_from: vec![Entity::new("upload", &upload.id)],
        };
        provenance::record(&mut tx, &item_ids.iter().map(artifact).collect::<Vec<_>>(), &job.request_id, now).await?;
        let (status, item_ids) = (UploadStatus::Complete, Json(item_ids));
        tx.save(&Upload { status, item_ids, progress: 1.0, updated_at: now, ..upload }).await?;
        Ok(job.finish(tx).await?)
    }

    async fn note_failure(&self, tx: &mut Tx, job: &Job) -> Result<()> {
        let upload = tx.lock::<Upload>(&job.subject_id).await?.filter(|it| it.status == UploadStatus::Processing);
        if let Some(upload) = upload.filter(|_| job.status == JobStatus::Failed) {
            fail(tx, upload, job.error.clone().unwrap_or_default(), &Owner::of_job(job), self.0.now()).await?;
        }
        Ok(())
    }
}

impl UploadProcessor {
    /// Reports progress meanwhile.
    async fn examine_all(&self, job: &Job) -> Result<Vec<Examined>> {
        let (app, owner, progress) = (&self.0, Owner::of_job(job), Arc::new(Mutex::new(0.0)));
        let files = app.store.upload_files(&job.subject_id).await?;
        let total = files.iter().filter_map(|file| file.size).sum::<i64>().max(1) as f64;
        let (store, id, latest) = (app.store.clone(), job.subject_id.clone(), Arc::clone(&progress));
        let _reporting = keep_renewing(REPORT_EVERY, move || {
            let (store, id, progress) = (store.clone(), id.clone(), *latest.lock());
            async move {
                let mut tx = store.begin().await?;
                tx.report_progress(&id, progress).await?;
                tx.commit().await
            }
        });
        let (mut examined, mut before) = (Vec::new(), 0.0);
        for file in files {
            let Some(blob) = file.blob() else { continue };
            let (share, reported) = (blob.size as f64 / total, Arc::clone(&progress));
            let report = move |part: f32| *reported.lock() = (before + share * f64::from(part)).min(0.99);
            let mut found = examine(app, &owner, blob, file.file_name, file.content_type, report).await?;
            found.asset.crc32 = file.crc32;
            examined.push(found);
            before += share;
            *progress.lock() = before.min(0.99);
        }
        Ok(examined)
    }
}

/// Returns the ids of the new items, or of the target item.
async fn make_items(tx: &mut Tx, upload: &Upload, files: Vec<Examined>, now: Timestamp) -> Result<Vec<String>> {
    let asset_of =
        |file: Examined, item: &mut Item| Asset { asset_key: upload.asset_key.clone(), ..file.into_asset_of(item) };
    if let Some(id) = &upload.target_item_id {
        let mut item: Item = present(tx.lock(id).await?)?;
        let assets: Vec<_> = files.into_iter().map(|file| asset_of(file, &mut item)).collect();
        item.touch(now);
        tx.save(&item).await?;
        store_assets(tx, &assets, now).await?;
        return Ok(vec![item.id]);
    }
    // If the collection was deleted meanwhile, the items stand outside it, as its others do.
    let collection = match &upload.target_collection_id {
        Some(id) => tx.lock::<Collection>(id).await?.filter(|it| it.deleted_at.is_none()),
        None => None,
    };
    let (mut items, mut assets) = (Vec::new(), Vec::new());
    for file in files {
        let mut item = Item {
            collection_id: collection.as_ref().map(|collection| collection.id.clone()),
            upload_id: Some(upload.id.clone()),
            created_by: upload.created_by.clone(),
            ..blank_item(&upload.project_id, file.item_kind(), file.asset.name.clone(), now)
        };
        assets.push(asset_of(file, &mut item));
        items.push(item);
    }
    tx.insert_all(&items).await?;
    store_assets(tx, &assets, now).await?;
    Ok(items.into_iter().map(|item| item.id).collect())
}
