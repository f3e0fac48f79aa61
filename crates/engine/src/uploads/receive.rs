//! Upload URLs, and the bytes that come to them.

use futures_util::StreamExt;
use postern_kernel::{ByteStream, Entity, Guard, Problem, Result};
use postern_store::{BlobWriter, Upload, UploadFile, UploadStatus, new_id};
use schemars::JsonSchema;
use serde::Serialize;

use super::examine::guess_content_type;
use super::{IDLE_LIFE, closed, owner_of};
use crate::access::{self, Authorized, Editor, Writes, authorize_as, lock};
use crate::download::OCTET_STREAM;
use crate::secrets::{NewToken, Secret, SecretHash};
use crate::state::{Call, Postern, transaction};
use crate::storage::{self, Owner};

#[derive(Serialize, JsonSchema)]
pub struct UploadUrl {
    /// Takes the bytes by `PUT`, with no other credential, until the upload is completed or a day idle, or the
    /// caller's access ends.
    upload_url: String,
    /// Names the file within the upload.
    object_path: String,
}

/// Locks an upload that still takes files, and notes that it is not idle.
async fn touch_pending(call: &mut Call, id: &str) -> Result<()> {
    let upload = Upload { updated_at: call.host().now(), ..lock(call, id).await? };
    if upload.status != UploadStatus::Pending {
        return Err(closed(&upload));
    }
    Ok(transaction(call).await?.save(&upload).await?)
}

impl<R: Writes> Authorized<Upload, R> {
    /// The type is guessed from the name unless given.
    pub async fn add_file(
        &self,
        call: &mut Call,
        file_name: String,
        content_type: Option<String>,
        side_file: bool,
    ) -> Result<UploadUrl> {
        touch_pending(call, &self.id).await?;
        let (ticket, declared) = (NewToken::with_prefix("pt"), content_type.filter(|it| it != OCTET_STREAM));
        let file = UploadFile {
            id: new_id(),
            upload_id: self.id.clone(),
            ticket_hash: ticket.hash().to_vec(),
            issued_to: Some(self.caller.secret_hash.clone()),
            content_type: declared.unwrap_or_else(|| guess_content_type(&file_name)),
            file_name,
            side_file,
            location: None,
            size: None,
            crc32: None,
        };
        transaction(call).await?.insert(&file).await?;
        Ok(UploadUrl {
            upload_url: self.app.url(&format!("/v1/uploads/{}", ticket.reveal())),
            object_path: format!("uploads/{}/{}", self.id, file.id),
        })
    }
}

/// The file that an upload URL is for, while whoever was handed the URL may still upload it.
pub struct UploadTicket(pub Secret);

pub struct IncomingFile {
    upload: Authorized<Upload, Editor>,
    file: UploadFile,
}

fn refused() -> Problem {
    Problem::new(401, "invalid_upload_url", "Invalid or expired upload URL")
}

/// The upload, by the authority of the credential that asked for the file's URL.
async fn on_behalf(call: &mut Call, file: &UploadFile) -> Result<Authorized<Upload, Editor>> {
    let issuer = access::principal(call, file.issued_to.as_deref().ok_or_else(refused)?).await?.ok_or_else(refused)?;
    let upload: Upload = call.host().store.get(&file.upload_id).await?.ok_or_else(refused)?;
    call.concerns(Entity::new("upload", &upload.id));
    authorize_as(call, issuer, upload).await.map_err(|problem| if problem.status() < 500 { refused() } else { problem })
}

impl Guard<Postern> for UploadTicket {
    const PUBLIC: bool = true;

    type Permit = IncomingFile;
    type Proof = IncomingFile;

    async fn authorize(self, call: &mut Call) -> Result<IncomingFile> {
        let (app, hash) = (call.host(), SecretHash::of(self.0.expose().as_bytes()));
        let file = app.store.upload_file_by_ticket(&hash).await?.ok_or_else(refused)?;
        let upload = on_behalf(call, &file).await?;
        if upload.status != UploadStatus::Pending || upload.updated_at + IDLE_LIFE <= app.now() {
            return Err(refused());
        }
        Ok(IncomingFile { upload, file })
    }

    async fn clear(permit: IncomingFile, _: &mut Call) -> Result<IncomingFile> {
        Ok(permit)
    }
}

impl IncomingFile {
    /// Stores all of the bytes, in place of any that came before, or nothing. Returns how many there were.
    pub async fn store(&self, call: &mut Call, chunks: ByteStream, declared_size: Option<u64>) -> Result<u64> {
        let owner = owner_of(&self.upload, call);
        let outcome = self.write(call, &owner, chunks, declared_size).await;
        if outcome.is_err() {
            call.roll_back();
            self.upload.app.storage.tidy_up(&owner).await;
        }
        outcome
    }

    async fn write(
        &self,
        call: &mut Call,
        owner: &Owner,
        chunks: ByteStream,
        declared_size: Option<u64>,
    ) -> Result<u64> {
        let app = call.host();
        let most = app.settings.upload_bytes;
        check_size(declared_size.unwrap_or(0), most)?;
        let location = app.storage.reserve(owner).await?;
        let mut writer = app.blobs.writer(&location, declared_size.unwrap_or(most)).await?;
        let (size, crc32) = match copy(chunks, &mut writer, most).await {
            Ok(copied) => copied,
            Err(problem) => {
                writer.abort().await;
                return Err(problem);
            }
        };
        writer.finish().await?;

        // Sending may have taken hours.
        on_behalf(call, &self.file).await?;
        touch_pending(call, &self.upload.id).await?;
        let (tx, now) = (transaction(call).await?, app.now());
        let file: UploadFile = tx.lock(&self.file.id).await?.ok_or_else(|| Problem::not_found("File"))?;
        storage::discard(tx, file.location.as_slice(), owner, now).await?;
        storage::keep(tx, &location, now).await?;
        tx.save(&UploadFile { location: Some(location), size: Some(size as i64), crc32: Some(crc32.into()), ..file })
            .await?;
        Ok(size)
    }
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
