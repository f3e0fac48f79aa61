//! Files for work under way. Each is locked while it is in use, so what a crash left is known at once, in any process.

use std::fs::{self, File};
use std::io;
use std::ops::Deref;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::secrets::random_word;

/// It is removed when it is dropped.
pub struct ScratchFile(NamedTempFile);

impl Deref for ScratchFile {
    type Target = Path;

    fn deref(&self) -> &Path {
        self.0.path()
    }
}

impl AsRef<Path> for ScratchFile {
    fn as_ref(&self) -> &Path {
        self
    }
}

#[derive(Clone)]
pub struct Scratch {
    folder: PathBuf,
    /// Starts the names of this process's files.
    prefix: String,
}

impl Scratch {
    pub fn new(folder: PathBuf) -> Self {
        Self { folder, prefix: random_word::<8>() }
    }

    pub fn file(&self) -> io::Result<ScratchFile> {
        loop {
            let file = NamedTempFile::with_prefix_in(&self.prefix, &self.folder)?;
            file.as_file().lock()?;
            // A sweep may have come between its making and its lock.
            if file.as_file().metadata()?.nlink() > 0 {
                return Ok(ScratchFile(file));
            }
        }
    }

    /// Removes what no living process holds. This blocks.
    pub fn remove_abandoned(&self) {
        for path in self.paths() {
            let Ok(file) = File::open(&path) else { continue };
            if file.try_lock().is_ok() {
                // What cannot be removed now is tried again by the next sweep.
                let _ = if path.is_dir() { fs::remove_dir_all(&path) } else { fs::remove_file(&path) };
            }
        }
    }

    /// For a process that ends in the middle of its work.
    pub fn remove_own(&self) {
        let is_own =
            |path: &PathBuf| path.file_name().is_some_and(|name| name.to_string_lossy().starts_with(&self.prefix));
        self.paths().filter(is_own).for_each(|path| _ = fs::remove_file(path));
    }

    fn paths(&self) -> impl Iterator<Item = PathBuf> {
        self.folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sweep_removes_what_nobody_holds_however_new_and_keeps_what_is_held_however_old() {
        let folder = tempfile::tempdir().unwrap();
        let held = Scratch::new(folder.path().into()).file().unwrap();
        held.0.as_file().set_modified(std::time::UNIX_EPOCH).unwrap();
        fs::write(folder.path().join("pyramid"), "pixels").unwrap();
        fs::create_dir(folder.path().join("restore")).unwrap();
        fs::write(folder.path().join("restore/restore.db"), "records").unwrap();

        let sweeper = Scratch::new(folder.path().into());
        sweeper.remove_abandoned();
        assert_eq!(Vec::from_iter(sweeper.paths()), [held.to_path_buf()]);
    }
}
