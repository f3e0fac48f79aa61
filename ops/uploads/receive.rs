use futures_util::StreamExt;
use postern_kernel::ByteStream;
use postern_store::{BlobWriter, Upload, UploadFile};

use crate::engine::content::uploads;
use crate::engine::{Claim, Pass};
use crate::prelude::*;

operation! {
    host: Postern,
    id: "uploads.receive",
    summary: "Store the bytes of one file: what a PUT to an upload URL calls",
    tier: Compute,
    scope: "uploads:write",
    handler: handle,
    public: |input| Claim::UploadTicket(input.ticket.clone()),
    unlisted: true,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    ticket: Secret,
    /// The length, if it is known beforehand.
    size: Option<u64>,
}

#[derive(Serialize, JsonSchema)]
struct Output {
    size: u64,
}

async fn handle(call: &mut Call, input: Input) -> Result<Output> {
    let (Some(chunks), Pass::Upload(file)) = (call.take_attachment(), call.pass()?) else {
        return Err(Problem::internal("an upload needs a ticket and bytes"));
    };
    let (app, file_id, upload_id) = (call.host(), file.id.clone(), file.upload_id.clone());
    let most = app.settings.upload_bytes;
    check_size(input.size.unwrap_or(0), most)?;

    let location = uploads::reserve_location(&app).await?;
    let mut writer = app.blobs.writer(&location, input.size.unwrap_or(most)).await?;
    let (size, crc32) = match copy(chunks, &mut writer, most).await {
        Ok(copied) => copied,
        Err(problem) => {
            writer.abort().await;
            return Err(problem);
        }
    };
    writer.finish().await?;

    let (now, mut upload) = (app.now(), access::lock::<Upload>(call, &upload_id).await?);
    uploads::require_pending(&upload)?;
    upload.updated_at = now;
    let tx = call.transaction().await?;
    let file: UploadFile = tx.lock(&file_id).await?.ok_or_else(|| Problem::not_found("File"))?;
    if let Some(replaced) = &file.location {
        tx.discard_blob(replaced, now).await?;
    }
    uploads::keep_location(tx, &location, now).await?;
    tx.save(&UploadFile { location: Some(location), size: Some(size as i64), crc32: Some(crc32.into()), ..file })
        .await?;
    tx.save(&upload).await?;
    Ok(Output { size })
}

fn check_size(size: u64, most: u64) -> Result<()> {
    if size > most { Err(Problem::too_large(format!("A file may have {most} bytes at most"))) } else { Ok(()) }
}

/// Returns the size and the checksum that a ZIP will need.
async fn copy(mut chunks: ByteStream, writer: &mut BlobWriter, most: u64) -> Result<(u64, u32)> {
    let (mut size, mut checksum) = (0, crc32fast::Hasher::new());
    while let Some(chunk) = chunks.next().await {
        let chunk = chunk
            .map_err(|_| Problem::bad_request("incomplete_body", "The file broke off or stalled: send it again"))?;
        size += chunk.len() as u64;
        check_size(size, most)?;
        checksum.update(&chunk);
        writer.write(chunk).await?;
    }
    Ok((size, checksum.finalize()))
}
