//! Lengthening a stored file on a local disk, so that an upload's pieces need not be joined.

use std::io::{self, SeekFrom};

use bytes::Bytes;
use tokio::fs::File;
use tokio::io::{AsyncSeekExt, AsyncWriteExt};

use crate::{Blob, Blobs, Result};

/// Holds the file's lock, among all processes, until it is dropped and its last write has ended.
pub struct Appender {
    file: File,
    start: u64,
}

impl Blobs {
    /// None unless the blob is whole, on this machine's own disk, and nobody else is appending to it. It changes
    /// nothing yet: the caller must first make sure that the blob has not been lengthened since it learnt its size.
    pub async fn appender(&self, blob: &Blob) -> Option<Appender> {
        let (path, start) = (self.local_path(blob).filter(|_| self.are_on_own_disk())?, blob.size);
        let open = move || {
            let file = std::fs::File::options().write(true).open(path).ok()?;
            (file.try_lock().is_ok() && file.metadata().ok()?.len() >= start).then_some(file)
        };
        let mut file = File::from_std(tokio::task::spawn_blocking(open).await.ok()??);
        // Over whatever an earlier writer left there unrecorded.
        file.seek(SeekFrom::Start(start)).await.ok()?;
        Some(Appender { file, start })
    }
}

impl Appender {
    pub async fn write(&mut self, chunk: Bytes) -> Result<()> {
        Ok(self.file.write_all(&chunk).await?)
    }

    /// Makes what was written durable.
    pub async fn finish(&mut self) -> Result<()> {
        // Syncing alone would not report a write that failed.
        self.file.flush().await?;
        Ok(self.file.sync_data().await?)
    }

    /// Gives back the room of what was written.
    pub async fn abort(&mut self) {
        let _: io::Result<()> = self.file.flush().await;
        if let Err(error) = self.file.set_len(self.start).await {
            tracing::warn!(%error, "cannot abort a partial write");
        }
    }
}
