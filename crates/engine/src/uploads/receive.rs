//! Who may use an upload URL, and a whole file that comes to it.

use futures_util::StreamExt;
use postern_kernel::{ByteStream, Entity, Guard, Problem, Result};
use postern_store::{BlobWriter, Tx, Upload, UploadFile, UploadStatus};

use super::{IDLE_LIFE, check_size, owner_of, touch_pending};
use crate::access::{self, Authorized, Editor, authorize_as};
use crate::secrets::{Secret, SecretHash};
use crate::state::{Call, Postern, transaction};
use crate::storage::{self, Owner};

/// The file that an upload URL is for, while whoever was handed the URL may still upload it.
pub struct UploadTicket(pub Secret);

pub struct IncomingFile {
    pub(super) upload: Authorized<Upload, Editor>,
    pub(super) file: UploadFile,
}

fn refused() -> Problem {
    Problem::new(401, "invalid_upload_url", "Invalid or expired upload URL")
}

/// The upload, by the authority of the credential that asked for the file's URL.
pub(super) async fn on_behalf(call: &mut Call, file: &UploadFile) -> Result<Authorized<Upload, Editor>> {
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
        let owner = owner_of(&self.upload, call).in_upload(&self.file.upload_id);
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
        let check_length = |size: u64| match self.file.length.filter(|length| *length as u64 != size) {
            Some(length) => {
                Err(Problem::bad_request("wrong_size", format!("The file was to have {length} bytes, not {size}")))
            }
            None => Ok(()),
        };
        declared_size.map_or(Ok(()), check_length)?;
        check_size(declared_size.unwrap_or(0), most)?;
        let location = app.storage.reserve(owner).await?;
        let mut writer = app.blobs.writer(&owner.organization_id, &location, declared_size.unwrap_or(most)).await?;
        let (size, crc32) = match copy(chunks, &mut writer, most).await.and_then(|it| check_length(it.0).map(|()| it)) {
            Ok(copied) => copied,
            Err(problem) => {
                writer.abort().await;
                return Err(problem);
            }
        };
        writer.finish().await?;

        // Sending may have taken hours.
        on_behalf(call, &self.file).await?;
        let (tx, now) = (transaction(call).await?, app.now());
        let file = self.lock(tx).await?;
        let mut replaced = tx.take_upload_pieces(&file.id).await?;
        replaced.extend(file.location.clone());
        storage::discard(tx, &replaced, owner, now).await?;
        storage::keep(tx, &location, now).await?;
        let (location, crc32, received) = (Some(location), Some(crc32.into()), size as i64);
        tx.save(&UploadFile { location, size: Some(received), crc32, received, ..file }).await?;
        Ok(size)
    }

    /// The file as it is now, if its upload still takes bytes by this URL.
    pub(super) async fn lock(&self, tx: &mut Tx) -> Result<UploadFile> {
        touch_pending(tx, &self.upload.id, self.upload.app.now()).await?;
        let file = tx.lock::<UploadFile>(&self.file.id).await?;
        file.filter(|file| file.ticket_hash == self.file.ticket_hash).ok_or_else(refused)
    }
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
