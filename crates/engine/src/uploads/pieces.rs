//! A file that comes in pieces, as tus sends it. On a local disk a request lengthens the last piece. Otherwise, or while
//! another request is at that, it stores a new one. Several are joined when the upload is processed.

use std::future::ready;

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};
use postern_kernel::{ByteStream, Problem, Result};
use postern_store::{Appender, BlobWriter, Blobs, Tx, Upload, UploadFile, UploadPiece, UploadStatus};
use time::Duration;

use super::receive::{IncomingFile, on_behalf};
use super::{closed, owner_of};
use crate::access::present;
use crate::state::{Call, Postern, transaction};
use crate::storage::{self, Owner};

/// The most of a long request that a crash can lose.
const PIECE_BYTES: u64 = 64 << 20;
/// A request holds the whole file open while it lengthens it, so it must soon learn of an erasure.
const LONGEST_APPEND: Duration = Duration::seconds(10);
const MOST_PIECES: i64 = 100_000;

/// Why a piece ends.
#[derive(PartialEq)]
enum End {
    /// By its size or its time.
    Full,
    OfRequest,
    BrokenOff,
}

/// Where a piece's next bytes go.
enum Sink {
    New(Box<BlobWriter>),
    Longer(Appender),
}

impl Sink {
    async fn write(&mut self, chunk: Bytes) -> Result<()> {
        match self {
            Self::New(writer) => Ok(writer.write(chunk).await?),
            Self::Longer(appender) => Ok(appender.write(chunk).await?),
        }
    }

    /// Keeps the bytes if `copied` is a success. An appender comes back, to be held until they are recorded.
    async fn close(self, copied: Result<End>) -> Result<(End, Option<Appender>)> {
        match (self, copied) {
            (Self::New(writer), Ok(end)) => Ok(writer.finish().await.map(|()| (end, None))?),
            (Self::New(writer), Err(problem)) => {
                writer.abort().await;
                Err(problem)
            }
            (Self::Longer(mut appender), copied) => {
                let finished = async { Ok((copied?, appender.finish().await?).0) }.await;
                if finished.is_err() {
                    appender.abort().await;
                }
                finished.map(|end| (end, Some(appender)))
            }
        }
    }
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
            let start = offset;
            let (piece, mut sink) = self.open_piece(owner, start, (request_end - start).min(2 * PIECE_BYTES)).await?;
            let due = app.blobs.are_on_own_disk().then(|| app.now() + LONGEST_APPEND);
            let copy = async {
                let mut chunk = first;
                loop {
                    offset += chunk.len() as u64;
                    if offset > length {
                        return Err(too_long(length));
                    }
                    checksum.update(&chunk);
                    sink.write(chunk).await?;
                    // The last bytes wait for the request's end, which may yet show that it is too long.
                    let may_end = offset < request_end;
                    if may_end && (offset - start >= PIECE_BYTES || due.is_some_and(|due| app.now() >= due)) {
                        return Ok(End::Full);
                    }
                    let patience = if may_end && due.is_some() { LONGEST_APPEND } else { Duration::MAX };
                    chunk = match tokio::time::timeout(patience.unsigned_abs(), chunks.next()).await {
                        Ok(Some(Ok(next))) => next,
                        Ok(Some(Err(_))) => return Ok(End::BrokenOff),
                        Ok(None) => return Ok(End::OfRequest),
                        Err(_) => return Ok(End::Full),
                    };
                }
            };
            let copied = copy.await;
            let (end, _locked) = sink.close(copied).await?;
            // Sending may have taken hours.
            on_behalf(call, &self.file).await?;
            if end == End::OfRequest {
                return self.record(transaction(call).await?, piece, offset, &checksum).await.map(|()| offset);
            }
            // Not in the call's transaction, since it is to stay if the call fails.
            let mut tx = app.store.begin().await?;
            self.record(&mut tx, piece, offset, &checksum).await?;
            tx.commit().await?;
            if end == End::BrokenOff {
                return Err(broken());
            }
        }
    }

    /// The piece that is to take up to `at_most` bytes from `offset` on, as it is before them.
    async fn open_piece(&self, owner: &Owner, offset: u64, at_most: u64) -> Result<(UploadPiece, Sink)> {
        let (app, offset) = (&self.upload.app, offset as i64);
        let last = app.store.last_upload_piece(&self.file.id).await?;
        if let Some(piece) = last.filter(|piece| piece.start + piece.size == offset)
            && let Some(appender) = app.blobs.appender(&piece.blob()).await
        {
            // Whoever held the piece before may have lengthened it. This waits for their commit.
            self.lock_at(&mut app.store.begin().await?, offset).await?;
            return Ok((piece, Sink::Longer(appender)));
        }
        let location = app.storage.reserve(owner).await?;
        let writer = app.blobs.writer(&owner.organization_id, &location, at_most).await?;
        Ok((UploadPiece { file_id: self.file.id.clone(), start: offset, size: 0, location }, Sink::New(writer.into())))
    }

    /// Fails if another request was quicker.
    async fn lock_at(&self, tx: &mut Tx, offset: i64) -> Result<UploadFile> {
        let file = self.lock(tx).await?;
        if file.received == offset { Ok(file) } else { Err(wrong_offset(file.received)) }
    }

    /// Notes that the piece now reaches to `end` of the file.
    async fn record(&self, tx: &mut Tx, piece: UploadPiece, end: u64, checksum: &crc32fast::Hasher) -> Result<()> {
        let mut file = self.lock_at(tx, piece.start + piece.size).await?;
        match piece.size {
            0 => storage::keep(tx, &piece.location, self.upload.app.now()).await?,
            _ => tx.forget_upload_piece(&piece).await?,
        }
        (file.received, file.crc32) = (end as i64, Some(checksum.clone().finalize().into()));
        let piece = UploadPiece { size: file.received - piece.start, ..piece };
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
