//! The life of an upload: pending, then processing, then complete or failed.

mod batch;
mod contents;
mod examine;
mod neighbours;
mod pieces;
mod process;
mod receive;
mod register;
mod relocate;
mod revisit;
mod urls;

use std::collections::HashSet;

use postern_convert::ShapefilePart;
use postern_kernel::{Entity, Problem, Result};
use postern_raster::is_side_file;
use postern_store::{
    Collection, IDS_IN_A_QUERY, ImageHints, Item, Job, JobKind, Json, Project, Timestamp, Tx, Upload, UploadStatus,
    new_id,
};
use schemars::JsonSchema;
use serde::Serialize;
use time::Duration;

pub(crate) use self::process::UploadProcessor;
pub use self::receive::{IncomingFile, UploadTicket};
pub(crate) use self::relocate::StripCopier;
pub(crate) use self::revisit::AssetExaminer;
pub use self::urls::{NewFile, UploadUrl};
use crate::access::{Authorized, Writes, lock, present};
use crate::previews::PreviewKind;
use crate::state::{Call, Postern, hold_target, transaction};
use crate::storage::{self, Owner};

/// A pending upload that nobody touches for this long is failed, and its files are deleted.
const IDLE_LIFE: Duration = Duration::hours(24);

/// Where an upload's files go. With neither a collection nor an item, they become items of the project.
pub struct UploadTarget {
    pub collection_id: Option<String>,
    pub item_id: Option<String>,
    pub asset_key: Option<String>,
}

#[derive(Serialize, JsonSchema)]
pub struct UploadState {
    #[serde(flatten)]
    upload: Upload,
    /// Once complete: an item for each file, or the target item.
    items: Vec<Item>,
    /// Sentences for the uploader: what has no map, which side files were not used, what was guessed.
    warnings: Vec<String>,
    /// The names of the files that have neither a map nor a preview, so that only a download gives them.
    unshown: Vec<String>,
}

impl UploadState {
    async fn load(app: &Postern, upload: Upload) -> Result<Self> {
        let (mut items, mut unshown, mut parts) = (Vec::new(), Vec::new(), HashSet::new());
        for ids in upload.item_ids.chunks(IDS_IN_A_QUERY) {
            items.extend(app.store.items_by_id(ids).await?);
            for asset in app.store.assets_of(ids).await? {
                if asset.vector.is_some() {
                    parts.extend(ShapefilePart::beside(&asset.name).into_iter().map(|(name, _)| name));
                } else if asset.raster.is_none() && !asset.side_file && !is_side_file(&asset.name) {
                    let kind =
                        PreviewKind::of_asset(&asset).filter(|kind| *kind != PreviewKind::Pdf || asset.pages.is_some());
                    unshown.extend(kind.is_none().then_some(asset.name));
                }
            }
        }
        unshown.retain(|name| !parts.contains(&name.to_lowercase()));
        Ok(Self { warnings: upload.warnings.0.clone(), upload, items, unshown })
    }
}

impl<R: Writes> Authorized<Project, R> {
    pub async fn start_upload(&self, call: &mut Call, target: UploadTarget, hints: ImageHints) -> Result<Upload> {
        if let Some(Err(fault)) = hints.crs.as_deref().map(postern_raster::check_crs) {
            return Err(Problem::invalid("crs", fault.to_string()));
        }
        if let Some(id) = &target.collection_id {
            self.find::<Collection>(id).await?;
        }
        if let Some(id) = &target.item_id {
            let item: Item = self.find(id).await?;
            if target.collection_id.is_some() && target.collection_id != item.collection_id {
                return Err(Problem::invalid("target_collection_id", "The target item is not in this collection"));
            }
        }
        let upload = Upload {
            id: new_id(),
            project_id: self.id.clone(),
            target_collection_id: target.collection_id,
            target_item_id: target.item_id,
            asset_key: target.asset_key,
            status: UploadStatus::Pending,
            progress: 0.0,
            error_message: None,
            item_ids: Json::default(),
            hints: Json(hints),
            warnings: Json::default(),
            created_by: self.author(),
            created_at: self.app.now(),
            updated_at: self.app.now(),
        };
        let tx = transaction(call).await?;
        if let Some(id) = upload.target_item_id.as_ref().or(upload.target_collection_id.as_ref()) {
            hold_target(tx, id).await?;
        }
        tx.insert(&upload).await?;
        call.concerns(Entity::new("upload", &upload.id));
        Ok(upload)
    }
}

impl<R> Authorized<Upload, R> {
    pub async fn state(self) -> Result<UploadState> {
        UploadState::load(&self.app, self.record).await
    }
}

impl<R: Writes> Authorized<Upload, R> {
    /// Its files are deleted.
    pub async fn give_up(&self, call: &mut Call, message: String) -> Result<Upload> {
        let (upload, owner) = (lock::<Upload>(call, &self.id).await?, owner_of(self, call));
        if !matches!(upload.status, UploadStatus::Pending | UploadStatus::Processing) {
            return Err(closed(&upload));
        }
        call_off(transaction(call).await?, upload, message, &owner, self.app.now()).await
    }
}

/// As [`fail`], for an upload whose job may be queued or at work.
async fn call_off(tx: &mut Tx, upload: Upload, message: String, owner: &Owner, now: Timestamp) -> Result<Upload> {
    tx.delete::<Job>(&JobKind::ProcessUpload.id_for(&upload.id)).await?;
    fail(tx, upload, message, owner, now).await
}

/// Fails the uploads into an item or a collection that is to be erased.
pub(crate) async fn fail_those_into(tx: &mut Tx, target_id: &str, owner: &Owner, now: Timestamp) -> Result<()> {
    for found in tx.uploads_into(target_id).await? {
        let is_open = |upload: &Upload| matches!(upload.status, UploadStatus::Pending | UploadStatus::Processing);
        if let Some(upload) = tx.lock(&found.id).await?.filter(is_open) {
            call_off(tx, upload, "its target was erased".into(), owner, now).await?;
        }
    }
    Ok(())
}

/// Locks an upload that still takes files, and notes that it is not idle.
async fn touch_pending(tx: &mut Tx, id: &str, now: Timestamp) -> Result<()> {
    let upload = Upload { updated_at: now, ..present(tx.lock(id).await?)? };
    if upload.status != UploadStatus::Pending {
        return Err(closed(&upload));
    }
    Ok(tx.save(&upload).await?)
}

fn check_size(size: u64, most: u64) -> Result<()> {
    if size > most { Err(Problem::too_large(format!("A file may have {most} bytes at most"))) } else { Ok(()) }
}

fn owner_of<T, R>(authorized: &Authorized<T, R>, call: &Call) -> Owner {
    Owner::new(&authorized.organization_id, call.request_id())
}

fn closed(upload: &Upload) -> Problem {
    let cause = upload.error_message.as_ref().map(|message| format!(": {message}")).unwrap_or_default();
    Problem::conflict("upload_closed", format!("The upload is {}{cause}", upload.status.as_str()))
}

/// Saves a locked upload as failed, and lets go of its files.
async fn fail(tx: &mut Tx, upload: Upload, message: String, owner: &Owner, now: Timestamp) -> Result<Upload> {
    let upload = Upload { status: UploadStatus::Failed, error_message: Some(message), updated_at: now, ..upload };
    let locations = tx.take_upload_files(&upload.id).await?;
    storage::discard(tx, &locations, owner, now).await?;
    storage::discard_remains(tx, &upload.id, owner, now).await?;
    tx.save(&upload).await?;
    Ok(upload)
}

pub(crate) async fn fail_abandoned(app: &Postern) -> Result<()> {
    let untouched_since = app.now() - IDLE_LIFE;
    for found in app.store.abandoned_uploads(untouched_since).await? {
        let organization_id = app.store.get::<Project>(&found.project_id).await?.map(|it| it.organization_id);
        let owner = Owner::new(&organization_id.unwrap_or_default(), "");
        // It frees space, so a full disk must not stop it.
        let mut tx = app.store.begin_with_reserve().await?;
        let still = |upload: &Upload| upload.status == UploadStatus::Pending && upload.updated_at < untouched_since;
        if let Some(upload) = tx.lock(&found.id).await?.filter(still) {
            fail(&mut tx, upload, "it was abandoned".into(), &owner, app.now()).await?;
        }
        tx.commit().await?;
    }
    Ok(())
}
