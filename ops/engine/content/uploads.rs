//! The life of an upload: pending, then processing, then complete or failed.

use std::sync::Arc;

use postern_kernel::{Attribution, Kernel};
use postern_store::{Item, Project, Tx, Upload, UploadFile, UploadStatus};
use serde_json::json;
use time::Duration;

use crate::engine::access::secrets::SecretHash;
use crate::prelude::*;

/// A pending upload that nobody touches for this long is failed, and its files are deleted.
pub const IDLE_LIFE: Duration = Duration::hours(24);
/// A processor reports progress twice a second. One that is silent for this long is taken for dead.
const SILENCE: Duration = Duration::seconds(10);
const MOST_TAKEOVERS: i64 = 5;

#[derive(Serialize, JsonSchema)]
pub struct UploadState {
    #[serde(flatten)]
    upload: Upload,
    /// Once complete: an item for each file, or the target item.
    items: Vec<Item>,
}

impl UploadState {
    pub fn new(upload: Upload, items: Vec<Item>) -> Self {
        Self { upload, items }
    }

    pub async fn load(app: &Postern, upload: Upload) -> Result<Self> {
        let mut items = Vec::new();
        for id in upload.item_ids.iter() {
            items.extend(app.store.get::<Item>(id).await?.filter(|item| item.deleted_at.is_none()));
        }
        Ok(Self { upload, items })
    }
}

pub fn closed(upload: &Upload) -> Problem {
    let cause = upload.error_message.as_ref().map(|message| format!(": {message}")).unwrap_or_default();
    Problem::conflict("upload_closed", format!("The upload is {}{cause}", upload.status.as_str()))
}

pub fn require_pending(upload: &Upload) -> Result<()> {
    if upload.status == UploadStatus::Pending { Ok(()) } else { Err(closed(upload)) }
}

pub async fn redeem_ticket(call: &mut Call, ticket: &Secret) -> Result<UploadFile> {
    let app = call.host();
    let refused = || Problem::new(401, "invalid_upload_url", "Invalid or expired upload URL");
    let file =
        app.store.upload_file_by_ticket(&SecretHash::of(ticket.expose().as_bytes())).await?.ok_or_else(refused)?;
    let upload: Upload = app.store.get(&file.upload_id).await?.ok_or_else(refused)?;
    let project: Project = app.store.get(&upload.project_id).await?.ok_or_else(refused)?;
    call.attribute(Attribution {
        organization_id: Some(project.organization_id),
        project_id: Some(project.id),
        via: None,
    });
    call.concerns(Entity::new("upload", &upload.id));
    if upload.status != UploadStatus::Pending || upload.updated_at + IDLE_LIFE <= app.now() {
        return Err(refused());
    }
    Ok(file)
}

/// The files that have arrived. A URL that was asked for again and never used is no loss; any other gap is.
pub fn arrived(files: Vec<UploadFile>) -> Result<Vec<UploadFile>> {
    let (arrived, missing): (Vec<_>, Vec<_>) = files.into_iter().partition(|file| file.location.is_some());
    match missing.iter().find(|file| !arrived.iter().any(|other| other.file_name == file.file_name)) {
        Some(file) => {
            let detail = format!("The bytes of {:?} have not arrived: PUT them to its upload URL", file.file_name);
            Err(Problem::conflict("upload_incomplete", detail))
        }
        None if arrived.is_empty() => Err(Problem::conflict("upload_incomplete", "The upload has no files")),
        None => Ok(arrived),
    }
}

/// Moves a pending upload on to processing and, if `to_work` and nobody else is at it, claims it.
/// Returns the upload, and whether it was claimed.
pub async fn take_up(app: &Postern, id: &str, to_work: bool) -> Result<(Upload, bool)> {
    let now = app.now();
    let mut tx = app.store.begin().await?;
    let mut upload: Upload = tx.lock(id).await?.ok_or_else(|| Problem::not_found("Upload"))?;
    if upload.status == UploadStatus::Pending {
        arrived(tx.upload_files(id).await?)?;
        (upload.status, upload.updated_at) = (UploadStatus::Processing, now);
    }
    let free = upload.status == UploadStatus::Processing && upload.worked_at.is_none_or(|at| at + SILENCE < now);
    if free && to_work {
        upload.attempts += i64::from(upload.worked_at.is_some());
        upload.worked_at = Some(now);
    }
    if free && upload.attempts > MOST_TAKEOVERS {
        fail(&mut tx, &mut upload, "processing it stopped the server again and again".into(), now).await?;
    }
    tx.save(&upload).await?;
    tx.commit().await?;
    let claimed = free && to_work && upload.status == UploadStatus::Processing;
    Ok((upload, claimed))
}

pub async fn report_progress(app: &Postern, id: &str, progress: f64) -> Result<()> {
    let mut tx = app.store.begin().await?;
    tx.report_progress(id, progress, app.now()).await?;
    Ok(tx.commit().await?)
}

/// After processing went wrong. An outage leaves the upload to be tried again; any other cause fails it.
pub async fn put_down(app: &Postern, id: &str, problem: &Problem) -> Result<()> {
    let mut tx = app.store.begin().await?;
    if let Some(mut upload) = tx.lock::<Upload>(id).await?.filter(|it| it.status == UploadStatus::Processing) {
        upload.worked_at = None;
        if problem.status() != 503 {
            fail(&mut tx, &mut upload, problem.to_string(), app.now()).await?;
        }
        tx.save(&upload).await?;
    }
    Ok(tx.commit().await?)
}

/// Marks a locked upload as failed, for the caller to save, and lets go of its files.
pub async fn fail(tx: &mut Tx, upload: &mut Upload, message: String, now: Timestamp) -> Result<()> {
    (upload.status, upload.error_message, upload.updated_at) = (UploadStatus::Failed, Some(message), now);
    for location in tx.upload_files(&upload.id).await?.into_iter().filter_map(|file| file.location) {
        tx.discard_blob(&location, now).await?;
    }
    Ok(())
}

pub async fn fail_abandoned(app: &Postern) -> Result<()> {
    let untouched_since = app.now() - IDLE_LIFE;
    for found in app.store.abandoned_uploads(untouched_since).await? {
        let mut tx = app.store.begin().await?;
        let still = |upload: &Upload| upload.status == UploadStatus::Pending && upload.updated_at < untouched_since;
        if let Some(mut upload) = tx.lock(&found.id).await?.filter(still) {
            fail(&mut tx, &mut upload, "it was abandoned".into(), app.now()).await?;
            tx.save(&upload).await?;
        }
        tx.commit().await?;
    }
    Ok(())
}

/// Completes uploads that nobody waits for, or whose processor has died, through the same operation as any caller.
pub async fn finish_unattended(kernel: &Arc<Kernel<Postern>>) -> Result<()> {
    let app = kernel.host();
    let mut outcome = Ok(());
    for upload in app.store.unattended_uploads(app.now() - SILENCE).await? {
        let service = app.principal(&app.installation.service_id).await?;
        let completed = kernel.op(service, "uploads.complete", json!({"upload_id": upload.id})).await;
        outcome = outcome.and(completed.map(drop));
    }
    outcome
}

/// Lists a blob that is about to be written, so that it is deleted unless something comes to own it.
pub async fn reserve_location(app: &Postern) -> Result<String> {
    let location = postern_store::Blobs::new_location();
    let mut tx = app.store.begin().await?;
    tx.discard_blob(&location, app.now() + IDLE_LIFE).await?;
    tx.commit().await?;
    Ok(location)
}

pub async fn keep_location(tx: &mut Tx, location: &str, now: Timestamp) -> Result<()> {
    let kept = tx.keep_blob(location, now).await?;
    if kept { Ok(()) } else { Err(Problem::conflict("upload_closed", "Storing the file took more than a day")) }
}
