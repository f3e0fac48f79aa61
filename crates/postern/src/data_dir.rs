//! The data directory: the embedded store, scratch files, and the note that a running server leaves.

use std::fs::{self, DirBuilder, File, Permissions};
use std::io::Write;
use std::os::unix::fs::{DirBuilderExt, PermissionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use postern_store::{Blobs, DatabaseUrl, Store};
use serde::{Deserialize, Serialize};

use crate::settings::{StoreSettings, given, user_folder};

const PRIVATE: u32 = 0o700;

/// What a command on the same store needs to know of the server that runs on it.
#[derive(Serialize, Deserialize)]
pub struct ServerNote {
    pub public_url: String,
    pub sends_mail: bool,
}

pub struct DataDir {
    pub path: PathBuf,
    pub database: DatabaseUrl,
    blob_url: Option<String>,
}

impl DataDir {
    pub fn locate(settings: &StoreSettings) -> Result<Self> {
        let path = settings.data_dir.clone().or_else(|| user_folder("XDG_DATA_HOME", ".local/share"));
        let path =
            std::path::absolute(path.context("there is no home folder: name one for the store with --data-dir")?)?;
        let database = given(&settings.database_url).map_or_else(|| Ok(DatabaseUrl::in_folder(&path)), str::parse)?;
        Ok(Self { path, database, blob_url: given(&settings.blob_url).map(String::from) })
    }

    /// False if opening would make a new embedded store.
    pub fn may_hold_a_store(&self) -> bool {
        !matches!(&self.database, DatabaseUrl::Sqlite(file) if !file.exists())
    }

    pub fn scratch(&self) -> PathBuf {
        self.path.join("scratch")
    }

    /// For its owner's eyes only.
    fn make_folder(&self, path: &Path) -> Result<()> {
        let unusable = || format!("cannot use {} as the data directory", self.path.display());
        if self.path.read_dir().is_ok_and(|mut entries| entries.next().is_none()) {
            // A mounted volume may belong to someone else; what is made in it is private all the same.
            let _ = fs::set_permissions(&self.path, Permissions::from_mode(PRIVATE));
        }
        DirBuilder::new().recursive(true).mode(PRIVATE).create(path).with_context(unusable)
    }

    /// Waits until no other process holds what this returns.
    pub async fn lock(&self) -> Result<File> {
        self.make_folder(&self.path)?;
        let folder = File::open(&self.path)?;
        // Where folders cannot be locked, each command goes its own way.
        Ok(tokio::task::spawn_blocking(move || (folder.lock(), folder).1).await?)
    }

    /// Makes what is missing.
    pub async fn open(&self) -> Result<(Store, Blobs)> {
        self.make_folder(&self.path)?;
        let store = Store::open(&self.database).await?;
        self.make_folder(&self.scratch())?;
        let blobs = match &self.blob_url {
            Some(url) => Blobs::open(url)?,
            None => Blobs::in_folder(self.path.join("blobs"))?,
        };
        Ok((store, blobs))
    }

    fn note_path(&self) -> PathBuf {
        self.path.join("server.json")
    }

    /// The note counts for as long as the returned file is open, so a crash leaves no stale one.
    pub fn announce(&self, note: &ServerNote) -> Result<File> {
        let mut file = File::options().create(true).write(true).truncate(false).open(self.note_path())?;
        // Where a server runs already, its note stands.
        if file.try_lock().is_ok() {
            file.set_len(0)?;
            file.write_all(&serde_json::to_vec(note)?)?;
        }
        file.lock_shared()?;
        Ok(file)
    }

    pub fn running_server(&self) -> Option<ServerNote> {
        let file = File::open(self.note_path()).ok()?;
        file.try_lock().err().and_then(|_| serde_json::from_reader(&file).ok())
    }
}
