//! A file that comes in pieces, as tus sends it. Each piece is a blob of its own, so any instance can take the next, on
//! any storage. They are joined when the upload is processed.

use std::future::ready;

use futures_util::{StreamExt, TryStreamExt, stream};
use postern_kernel::{ByteStream, Problem, Result};
use postern_store::{Blobs, Tx, Upload, UploadFile, UploadPiece, UploadStatus};

use super::receive::{IncomingFile, on_behalf};
use super::{closed, owner_of};
use crate::access::present;
use crate::state::{Call, Postern, transaction};
use crate::storage::{self, Owner};

/// The most of a long request that a crash can lose.
const PIECE_BYTES: u64 = 64 << 20;
const MOST_PIECES: i64 = 100_000;

/// Why a piece ends.
#[derive(PartialEq)]
enum End {
    Full,
    OfRequest,
    BrokenOff,
}

fn wrong_offset(received: i64) -> Problem {
    Problem::conflict("wrong_offset", format!("The file has {received} bytes so far: go on from there"))
}

fn too_long(length: u64) -> Problem {
    Problem::too_large(format!("The file was to have {length} bytes, and this would pass that"))
}

impl IncomingFile {
    /// How many bytes have arrived, and how many there are to be.
    pub fn progress(&self) -> Result<(u64, u64)> {
        let no_size = || Problem::bad_request("not_resumable", "Ask for the URL with a size, or PUT the whole file");
        Ok((self.file.received as u64, self.file.length.ok_or_else(no_size)? as u64))
    }

    /// Adds the bytes at `offset`, and keeps those that came even if the rest do not. Returns the new offset.
    pub async fn append(
        &self,
        call: &mut Call,
        offset: u64,
        chunks: ByteStream,
        declared_size: Option<u64>,
    ) -> Result<u64> {
        let (app, (received, length)) = (&self.upload.app, self.progress()?);
        if offset != received {
            return Err(wrong_offset(self.file.received));
        }
        if declared_size.is_some_and(|size| size > length - offset) {
            return Err(too_long(length));
        }
        if offset > 0 && app.store.count_upload_pieces(&self.file.id).await? >= MOST_PIECES {
            return Err(Problem::too_large("A file may come in 100,000 pieces at most: send larger ones"));
        }
        let owner = owner_of(&self.upload, call).in_upload(&self.file.upload_id);
        let outcome = self
            .take_pieces(call, &owner, chunks.try_filter(|chunk| ready(!chunk.is_empty())).boxed(), declared_size)
            .await;
        if outcome.is_err() {
            call.roll_back();
            app.storage.tidy_up(&owner).await;
        }
        outcome
    }

    async fn take_pieces(
        &self,
        call: &mut Call,
        owner: &Owner,
        mut chunks: ByteStream,
        declared_size: Option<u64>,
    ) -> Result<u64> {
        let (app, (mut offset, length)) = (&self.upload.app, self.progress()?);
        let request_end = declared_size.map_or(length, |size| offset + size);
        let mut checksum = crc32fast::Hasher::new_with_initial(self.file.crc32.unwrap_or(0) as u32);
        let broken =
            || Problem::bad_request("incomplete_body", "The bytes broke off or stalled: ask for the offset, and go on");
        loop {
            let Some(first) = chunks.try_next().await.map_err(|_| broken())? else { return Ok(offset) };
            let (location, start) = (app.storage.reserve(owner).await?, offset);
            let mut writer = app.blobs.writer(&location, (request_end - start).min(2 * PIECE_BYTES)).await?;
            let copy = async {
                let mut chunk = first;
                loop {
                    offset += chunk.len() as u64;
                    if offset > length {
                        return Err(too_long(length));
                    }
                    checksum.update(&chunk);
                    writer.write(chunk).await?;
                    if offset - start >= PIECE_BYTES && offset < request_end {
                        return Ok(End::Full);
                    }
                    chunk = match chunks.next().await {
                        Some(Ok(next)) => next,
                        Some(Err(_)) => return Ok(End::BrokenOff),
                        None => return Ok(End::OfRequest),
                    };
                }
            };
            let end = match copy.await {
                Ok(end) => writer.finish().await.map(|()| end)?,
                Err(problem) => {
                    writer.abort().await;
                    return Err(problem);
                }
            };
            // Sending may have taken hours.
            on_behalf(call, &self.file).await?;
            let piece = UploadPiece {
                file_id: self.file.id.clone(),
                start: start as i64,
                size: (offset - start) as i64,
                location,
            };
            if end == End::OfRequest {
                return self.record(transaction(call).await?, piece, &checksum).await.map(|()| offset);
            }
            // Not in the call's transaction, since it is to stay if the call fails.
            let mut tx = app.store.begin().await?;
            self.record(&mut tx, piece, &checksum).await?;
            tx.commit().await?;
            if end == End::BrokenOff {
                return Err(broken());
            }
        }
    }

    async fn record(&self, tx: &mut Tx, piece: UploadPiece, checksum: &crc32fast::Hasher) -> Result<()> {
        let (mut file, now) = (self.lock(tx).await?, self.upload.app.now());
        // Another request may have been quicker.
        if file.received != piece.start {
            return Err(wrong_offset(file.received));
        }
        storage::keep(tx, &piece.location, now).await?;
        (file.received, file.crc32) = (piece.start + piece.size, Some(checksum.clone().finalize().into()));
        if file.length == Some(piece.size) {
            (file.location, file.size) = (Some(piece.location), file.length);
        } else {
            tx.insert(&piece).await?;
        }
        Ok(tx.save(&file).await?)
    }
}

/// Makes one blob of a file's pieces. Those of a file that was left unfinished, for another of its name, are dropped.
pub(super) async fn join(app: &Postern, owner: &Owner, file: &mut UploadFile) -> Result<()> {
    let Some(length) = file.length.filter(|_| file.location.is_none()) else { return Ok(()) };
    if file.received == length {
        let (location, pieces) = (app.storage.reserve(owner).await?, app.store.upload_pieces(&file.id).await?);
        app.blobs.put(&location, length as u64, concatenated(app.blobs.clone(), pieces)).await?;
        (file.location, file.size, file.crc32) = (Some(location), Some(length), file.crc32.or(Some(0)));
    }
    let (mut tx, now) = (app.store.begin().await?, app.now());
    let upload: Upload = present(tx.lock(&file.upload_id).await?)?;
    if upload.status != UploadStatus::Processing {
        return Err(closed(&upload));
    }
    if tx.lock::<UploadFile>(&file.id).await?.is_none_or(|stored| stored.location.is_some()) {
        return Err(Problem::unavailable("job_taken_over", "Another instance has taken over the work"));
    }
    if let Some(location) = &file.location {
        storage::keep(&mut tx, location, now).await?;
    }
    let pieces = tx.take_upload_pieces(&file.id).await?;
    storage::discard(&mut tx, &pieces, owner, now).await?;
    tx.save(&*file).await?;
    Ok(tx.commit().await?)
}

fn concatenated(blobs: Blobs, pieces: Vec<UploadPiece>) -> ByteStream {
    let open = move |piece: UploadPiece| {
        let blobs = blobs.clone();
        async move { blobs.stream(&piece.blob(), 0..piece.size as u64).await.map_err(std::io::Error::other) }
    };
    stream::iter(pieces).then(open).try_flatten().boxed()
}
