use postern_store::{Upload, UploadStatus};

use crate::engine::content::uploads;
use crate::prelude::*;

operation! {
    host: Postern,
    id: "uploads.fail",
    summary: "Give up an upload and delete its files",
    tier: Destructive,
    scope: "uploads:write",
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    upload_id: Id,
    error_message: Option<Prose>,
    /// Added to the message.
    error_step: Option<Short>,
}

async fn handle(call: &mut Call, input: Input) -> Result<Upload> {
    let (now, mut upload) = (call.host().now(), access::edit::<Upload>(call, &input.upload_id).await?);
    if !matches!(upload.status, UploadStatus::Pending | UploadStatus::Processing) {
        return Err(uploads::closed(&upload));
    }
    let mut message = input.error_message.map_or_else(|| "it was given up".into(), String::from);
    message.extend(input.error_step.map(|step| format!(" (at {})", step.0)));
    let tx = call.transaction().await?;
    uploads::fail(tx, &mut upload, message, now).await?;
    tx.save(&upload).await?;
    Ok(upload)
}
