//! From the files of an upload to items. It is a job, which a caller who waits does at once.

use std::collections::HashMap;
use std::sync::Arc;

use parking_lot::Mutex;
use postern_kernel::{Artifact, Entity, Problem, Result};
use postern_raster::side_file_names;
use postern_store::{
    Asset, Collection, EventType, Item, Job, JobKind, JobStatus, Json, Timestamp, Tx, Upload, UploadFile, UploadStatus,
};
use serde_json::json;
use time::Duration;

use super::batch::{Batch, describe, item_kind, new_asset, store_assets, takes_side_files};
use super::{UploadState, closed, fail, owner_of, pieces};
use crate::access::{Authorized, Writes, present};
use crate::catalog::blank_item;
use crate::events::Event;
use crate::imagery::Scope;
use crate::jobs::{ClaimedJob, Failure, Worker};
use crate::provenance;
use crate::state::{Call, Postern, require_audited};
use crate::storage::{self, Owner};
use crate::work::keep_renewing;

const REPORT_EVERY: std::time::Duration = std::time::Duration::from_millis(500);
const LOOK_EVERY: std::time::Duration = std::time::Duration::from_millis(200);
/// Fewer are likely one upload of many, each of which would make the overviews anew.
const MANY_IMAGES: usize = 16;
/// Lets the caller who waits take the job first.
const HEAD_START: Duration = Duration::seconds(2);

impl<R: Writes> Authorized<Upload, R> {
    /// With `wait`, returns when the items are ready. The operation must declare that it produces an `upload`.
    pub async fn complete(&self, call: &mut Call, wait: bool) -> Result<UploadState> {
        let (app, owner) = (&self.app, owner_of(self, call));
        require_audited(call)?;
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
        let UploadFile { file_name, received, length, .. } = file;
        let detail = match length.filter(|_| received > 0) {
            Some(length) => format!("Only {received} of the {length} bytes of {file_name:?} have arrived"),
            None => format!("The bytes of {file_name:?} have not arrived: PUT them to its upload URL"),
        };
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

    async fn perform(&self, job: &ClaimedJob) -> Result<(), Failure> {
        let owner = Owner::of_job(job).in_upload(&job.subject_id);
        let outcome = self.process(job, &owner).await;
        if outcome.is_err() {
            self.0.storage.tidy_up(&owner).await;
        }
        outcome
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
    /// The items appear in one transaction, so that none shows half made.
    async fn process(&self, job: &ClaimedJob, owner: &Owner) -> Result<(), Failure> {
        let mut batch = self.examine_all(job, owner).await?;
        let (warnings, images) =
            (Json(batch.take_warnings()), batch.new.iter().filter(|(_, info)| info.is_some()).count());
        let mut tx = job.begin().await?;
        let (upload, now) = (present::<Upload>(tx.lock(&job.subject_id).await?)?, self.0.now());
        if upload.status != UploadStatus::Processing {
            return Err(closed(&upload).into());
        }
        let item_ids = match &upload.target_item_id {
            Some(id) => {
                let mut item: Item = present(tx.lock(id).await?)?;
                batch.join(&mut tx, &mut item, owner, now).await?;
                vec![item.id]
            }
            None => make_items(&mut tx, &upload, batch, now).await?,
        };
        let artifact = |id: &String| Artifact {
            entity: Entity::new("item", id),
            derived_from: vec![Entity::new("upload", &upload.id)],
        };
        provenance::record(&mut tx, &item_ids.iter().map(artifact).collect::<Vec<_>>(), &job.request_id, now).await?;
        let pieces = tx.forget_unused_upload_urls(&upload.id).await?;
        storage::discard(&mut tx, &pieces, owner, now).await?;
        storage::discard_remains(&mut tx, &upload.id, owner, now).await?;
        let about = json!({"project_id": upload.project_id, "upload_id": upload.id, "item_count": item_ids.len()});
        Event::new(EventType::UploadCompleted, &job.organization_id)
            .with(about)
            .emit(&mut tx, &job.request_id, now)
            .await?;
        let (status, item_ids) = (UploadStatus::Complete, Json(item_ids));
        let upload = Upload { status, item_ids, warnings, progress: 1.0, updated_at: now, ..upload };
        tx.save(&upload).await?;
        job.finish(tx).await?;
        if images >= MANY_IMAGES {
            // If this fails, the first viewer's call makes them.
            let _ = self.make_overviews(&upload).await;
        }
        Ok(())
    }

    /// Reports progress meanwhile.
    async fn examine_all(&self, job: &Job, owner: &Owner) -> Result<Batch> {
        let (app, progress) = (&self.0, Arc::new(Mutex::new(0.0)));
        let upload: Upload = present(app.store.get(&job.subject_id).await?)?;
        let (store, id, latest) = (app.store.clone(), upload.id.clone(), Arc::clone(&progress));
        let _reporting = keep_renewing(REPORT_EVERY, move || {
            let (store, id, progress) = (store.clone(), id.clone(), *latest.lock());
            async move {
                let mut tx = store.begin().await?;
                tx.report_progress(&id, progress).await?;
                tx.commit().await
            }
        });
        let asset = |file: UploadFile| {
            let (asset_key, hints, crc32, side_file) =
                (upload.asset_key.clone(), upload.hints.clone(), file.crc32, file.side_file);
            Some(Asset {
                asset_key,
                hints,
                crc32,
                side_file,
                modified_at: file.modified_at,
                ..new_asset(file.blob()?, file.file_name, file.content_type, app.now())
            })
        };
        let mut files = app.store.upload_files(&upload.id).await?;
        for file in &mut files {
            pieces::join(app, owner, file).await?;
        }
        let new = files.into_iter().filter_map(asset).collect();
        let stored = match &upload.target_item_id {
            Some(id) => app.store.assets(id).await?,
            None => Vec::new(),
        };
        Batch::examine(app, owner, stored, new, &progress).await
    }

    async fn make_overviews(&self, upload: &Upload) -> Result<()> {
        let app = &self.0;
        let scope = match (&upload.target_item_id, &upload.target_collection_id) {
            (Some(id), _) => Scope::of(&present(app.store.get(id).await?)?),
            (None, Some(id)) => Scope::of_collection(&app.lookups, id).await?,
            (None, None) => return Ok(()),
        };
        app.imagery.images.make_overviews(&scope).await
    }
}

/// An item for each file, but for the side files that are to join their image's. Returns their ids.
async fn make_items(tx: &mut Tx, upload: &Upload, batch: Batch, now: Timestamp) -> Result<Vec<String>> {
    // If the collection was deleted meanwhile, the items stand outside it, as its others do.
    let collection = match &upload.target_collection_id {
        Some(id) => tx.lock::<Collection>(id).await?.filter(|it| it.deleted_at.is_none()),
        None => None,
    };
    let (joining, own): (Vec<_>, Vec<_>) = batch.new.into_iter().partition(|(asset, _)| asset.side_file);
    let (mut items, mut assets, mut homes) = (Vec::new(), Vec::new(), HashMap::new());
    for (asset, info) in own {
        let mut item = Item {
            collection_id: collection.as_ref().map(|collection| collection.id.clone()),
            upload_id: Some(upload.id.clone()),
            created_by: upload.created_by.clone(),
            has_layers: asset.makes_layers(),
            ..blank_item(&upload.project_id, item_kind(&asset), asset.name.clone(), now)
        };
        describe(&mut item, info.iter());
        if !joining.is_empty() && takes_side_files(&asset) {
            // A map comes before a photo of the same name.
            let names = side_file_names(&asset.name).into_iter().map(|(name, _)| name);
            let free: Vec<_> = names.filter(|name| info.is_some() || !homes.contains_key(name)).collect();
            homes.extend(free.into_iter().map(|name| (name, item.id.clone())));
        }
        assets.push(Asset { item_id: item.id.clone(), ..asset });
        items.push(item);
    }
    for (asset, _) in joining {
        let item_id =
            homes.get(&asset.name.to_lowercase()).ok_or_else(|| Problem::internal("a side file has no image"))?;
        assets.push(Asset { item_id: item_id.clone(), ..asset });
    }
    tx.insert_all(&items).await?;
    store_assets(tx, &assets, now).await?;
    Ok(items.into_iter().map(|item| item.id).collect())
}
