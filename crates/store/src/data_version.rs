//! Whether anything has been written to a SQLite database, found out without leaving the thread.

use std::path::Path;
use std::time::Duration;

use parking_lot::Mutex;
use rusqlite::{Connection, OpenFlags};

/// Two are equal only if no transaction, of this process or another, committed a change between them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DataVersion(i64);

/// sqlx gives each connection a thread, and the way there and back costs more than all the rest of a cached tile. This
/// connection never waits for a lock. It reads the log's index, which is shared memory, and after a commit one page.
pub(crate) struct Watcher(Mutex<Option<Connection>>);

impl Watcher {
    /// If it cannot be opened there are no versions, which costs only time.
    pub fn open(path: &Path) -> Self {
        let open = || {
            let connection =
                Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_NO_MUTEX)?;
            connection.busy_timeout(Duration::ZERO).map(|()| connection)
        };
        Self(Mutex::new(open().inspect_err(|error| tracing::warn!(%error, "cannot watch the database")).ok()))
    }

    pub fn version(&self) -> Option<DataVersion> {
        let connection = self.0.lock();
        let mut statement = connection.as_ref()?.prepare_cached("PRAGMA data_version").ok()?;
        statement.query_row([], |row| row.get(0)).ok().map(DataVersion)
    }

    pub fn close(&self) {
        *self.0.lock() = None;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_version_changes_with_each_commit_and_not_before_it() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("test.db");
        let writer = Connection::open(&path).unwrap();
        let write = |sql| writer.execute_batch(sql).unwrap();
        write("PRAGMA journal_mode = WAL; CREATE TABLE links (revoked INTEGER)");
        let watcher = Watcher::open(&path);
        let mut seen = vec![watcher.version().unwrap()];
        write("BEGIN IMMEDIATE; INSERT INTO links VALUES (0)");
        assert_eq!(watcher.version(), Some(seen[0]));
        let across_a_new_log =
            "PRAGMA wal_checkpoint(TRUNCATE); UPDATE links SET revoked = 2; PRAGMA wal_checkpoint(TRUNCATE)";
        for sql in ["COMMIT", "UPDATE links SET revoked = 1", across_a_new_log, "DELETE FROM links; VACUUM"] {
            write(sql);
            let version = watcher.version().unwrap();
            assert!(!seen.contains(&version), "{sql}");
            seen.push(version);
        }
        watcher.close();
        assert_eq!(watcher.version(), None);
    }
}
