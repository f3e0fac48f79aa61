//! Room that is kept on the disk of a SQLite store, so that access can be taken away when the disk is full.
//!
//! The reserve is a file, and its length is all the state there is, so every process on the store shares it. It grows
//! only under SQLite's write lock, and so never takes the room that another transaction was given.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use sqlx::{Executor, SqlitePool};

use crate::{Error, Result};

const LEAST: u64 = 1 << 20;
const MOST: u64 = 8 << 20;
const CHUNK: u64 = 64 << 10;

#[derive(Clone)]
pub(crate) struct Reserve {
    file: Arc<Path>,
    size: u64,
}

impl Reserve {
    /// The file is made by the first write, so a store that is only read, such as a backup, has none.
    pub fn beside(database: &Path) -> Self {
        let file: PathBuf = database.with_extension("reserve");
        let folder = database.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
        let disk = rustix::fs::statvfs(folder).map_or(u64::MAX, |disk| disk.f_blocks.saturating_mul(disk.f_frsize));
        Self { file: file.into(), size: (disk / 8).clamp(LEAST, MOST) }
    }

    fn held(&self) -> u64 {
        self.file.metadata().map_or(0, |file| file.len())
    }

    /// Makes the reserve whole, or takes what room there is and fails with `DiskFull`.
    pub async fn fill(&self) -> Result<()> {
        if self.held() >= self.size {
            return Ok(());
        }
        match self.off_thread(Self::grow).await.map_err(Error::from) {
            Err(Error::DiskFull) => return Err(Error::DiskFull),
            Err(error) => tracing::warn!(%error, "cannot keep the reserve for a full disk"),
            Ok(()) => {}
        }
        Ok(())
    }

    /// Frees room if the disk is nearly full, and says whether it is.
    pub async fn make_room(&self) -> bool {
        self.off_thread(Self::shrink).await.unwrap_or_else(|error| {
            if error.kind() != io::ErrorKind::NotFound {
                tracing::warn!(%error, "cannot use the reserve for a full disk");
            }
            false
        })
    }

    /// Takes back the room that was not used, before an upload or another program does.
    pub async fn take_back(&self, writer: &SqlitePool) {
        // After a checkpoint the log is written from its start again, so the next transaction needs no new room.
        let _ = writer.execute("PRAGMA wal_checkpoint(PASSIVE)").await;
        if let Ok(_write_lock) = writer.begin_with("BEGIN IMMEDIATE").await {
            let _ = self.fill().await;
        }
    }

    async fn off_thread<T: Send + 'static>(&self, work: fn(&Self) -> io::Result<T>) -> io::Result<T> {
        let reserve = self.clone();
        tokio::task::spawn_blocking(move || work(&reserve)).await?
    }

    fn grow(&self) -> io::Result<()> {
        let mut file = File::options().create(true).append(true).mode(0o600).open(&self.file)?;
        while let missing @ 1.. = self.size.saturating_sub(file.metadata()?.len()) {
            // Zeros, or a promise by fallocate, take no room on a file system that compresses.
            let mut noise = vec![0; missing.min(CHUNK) as usize];
            getrandom::fill(&mut noise).map_err(|error| io::Error::other(error.to_string()))?;
            file.write_all(&noise)?;
        }
        Ok(())
    }

    fn shrink(&self) -> io::Result<bool> {
        let file = File::options().write(true).open(&self.file)?;
        let disk = rustix::fs::fstatvfs(&file)?;
        // Half at a time, in case whatever filled the disk takes the room first.
        let lacking = (self.size / 2).saturating_sub(disk.f_bavail.saturating_mul(disk.f_frsize));
        if lacking > 0 {
            file.set_len(file.metadata()?.len().saturating_sub(lacking))?;
            // Some file systems free blocks only when their journal is written.
            let _ = file.sync_all();
        }
        Ok(lacking > 0)
    }
}

/// Room that a transaction was given. What is left of it returns to the reserve, however the transaction ends.
pub(crate) struct FreedRoom(Option<(Reserve, SqlitePool)>);

impl FreedRoom {
    pub fn new(reserve: &Reserve, writer: &SqlitePool) -> Self {
        Self(Some((reserve.clone(), writer.clone())))
    }

    pub async fn take_back(mut self) {
        if let Some((reserve, writer)) = &self.0 {
            reserve.take_back(writer).await;
        }
        self.0 = None;
    }
}

impl Drop for FreedRoom {
    fn drop(&mut self) {
        if let Some((reserve, writer)) = self.0.take() {
            tokio::spawn(async move { reserve.take_back(&writer).await });
        }
    }
}
