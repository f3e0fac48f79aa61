use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use postern_store::{Blob, Collection, Item, Json, Upload, UploadFile, UploadStatus};

use crate::engine::content::ingest::{self, Examined};
use crate::engine::content::items;
use crate::engine::content::uploads::{self, UploadState};
use crate::prelude::*;

operation! {
    host: Postern,
    id: "uploads.complete",
    summary: "Turn an upload's files into items, with pyramids for images that need them",
    tier: Compute,
    scope: "uploads:write",
    handler: handle,
    produces: &["upload", "item"],
}

const REPORT_EVERY: Duration = Duration::from_millis(500);

#[derive(Deserialize, JsonSchema)]
struct Input {
    upload_id: Id,
    /// False answers at once, and `uploads.get` shows the progress.
    wait: Option<bool>,
}

async fn handle(call: &mut Call, input: Input) -> Result<UploadState> {
    let (app, id, wait) = (call.host(), &input.upload_id, input.wait.unwrap_or(true));
    let project_id = access::write::<Upload>(call, id).await?.project_id;
    call.produce(Entity::new("upload", &**id), vec![Entity::new("project", project_id)]);
    loop {
        let (upload, claimed) = uploads::take_up(&app, id, wait).await?;
        match upload.status {
            UploadStatus::Failed => return Err(uploads::closed(&upload)),
            UploadStatus::Processing if claimed => break,
            // Another call is at it.
            UploadStatus::Processing if wait => tokio::time::sleep(REPORT_EVERY).await,
            _ => {
                app.upload_queued.notify_one();
                return UploadState::load(&app, upload).await;
            }
        }
    }
    let outcome = async { make_items(call, id, examine_all(&app, id).await?).await }.await;
    if let Err(problem) = &outcome {
        call.roll_back();
        // If this fails too, the claim runs out by itself.
        let _ = uploads::put_down(&app, id, problem).await;
    }
    outcome
}

/// Reports progress meanwhile, which also shows other instances that this one is alive.
async fn examine_all(app: &Arc<Postern>, upload_id: &str) -> Result<Vec<Examined>> {
    let files = uploads::arrived(app.store.upload_files(upload_id).await?)?;
    let total = files.iter().filter_map(|file| file.size).sum::<i64>().max(1) as f64;
    let progress = Arc::new(Mutex::new(0.0));
    let work = async {
        let (mut examined, mut before) = (Vec::new(), 0.0);
        for UploadFile { file_name, content_type, location, size, crc32, .. } in files {
            let blob = Blob { location: location.unwrap_or_default(), size: size.unwrap_or(0) as u64, etag: None };
            let (share, progress) = (blob.size as f64 / total, Arc::clone(&progress));
            let report = move |part: f32| *progress.lock() = (before + share * f64::from(part)).min(0.99);
            let mut file = ingest::examine(app, blob, file_name, content_type, report).await?;
            file.asset.crc32 = crc32;
            examined.push(file);
            before += share;
        }
        Ok(examined)
    };
    let (done, mut is_done) = tokio::sync::oneshot::channel::<()>();
    let report = async {
        while tokio::time::timeout(REPORT_EVERY, &mut is_done).await.is_err() {
            let progress = *progress.lock();
            let _ = uploads::report_progress(app, upload_id, progress).await;
        }
    };
    let work = async {
        let _done = done;
        work.await
    };
    tokio::join!(work, report).0
}

/// All in the call's transaction, so that no item shows half made.
async fn make_items(call: &mut Call, upload_id: &str, mut files: Vec<Examined>) -> Result<UploadState> {
    let (app, mut upload) = (call.host(), access::lock::<Upload>(call, upload_id).await?);
    match upload.status {
        UploadStatus::Processing => {}
        UploadStatus::Complete => return UploadState::load(&app, upload).await,
        _ => return Err(uploads::closed(&upload)),
    }
    files.iter_mut().for_each(|file| file.asset.asset_key = upload.asset_key.clone());
    let mut made = Vec::new();
    if let Some(id) = &upload.target_item_id {
        let mut item: Item = access::lock(call, id).await?;
        for file in files {
            file.describe(&mut item);
            file.attach(call, id).await?;
        }
        item.touch(app.now());
        call.transaction().await?.save(&item).await?;
        made.push(item);
    } else {
        // If the collection was deleted meanwhile, the items stand outside it, as its others do.
        let collection = match &upload.target_collection_id {
            Some(id) => call.transaction().await?.lock::<Collection>(id).await?.filter(|it| it.deleted_at.is_none()),
            None => None,
        };
        for file in files {
            let mut item = Item {
                collection_id: collection.as_ref().map(|collection| collection.id.clone()),
                upload_id: Some(upload.id.clone()),
                created_by: upload.created_by.clone(),
                ..items::blank(call, &upload.project_id, file.item_kind(), file.asset.name.clone())?
            };
            file.describe(&mut item);
            call.transaction().await?.insert(&item).await?;
            file.attach(call, &item.id).await?;
            made.push(item);
        }
    }
    for item in &made {
        call.produce(Entity::new("item", &item.id), vec![Entity::new("upload", upload_id)]);
    }
    upload.item_ids = Json(made.iter().map(|item| item.id.clone()).collect());
    (upload.status, upload.progress, upload.updated_at) = (UploadStatus::Complete, 1.0, app.now());
    call.transaction().await?.save(&upload).await?;
    Ok(UploadState::new(upload, made))
}
