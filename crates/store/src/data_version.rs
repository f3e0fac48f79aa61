//! Whether anything has been written to a SQLite database, found out without leaving the thread.

use std::path::Path;
use std::time::Duration;

use parking_lot::Mutex;
use rusqlite::{Connection, OpenFlags};

/// Two are equal only if no transaction, of this process or another, committed a change between them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DataVersion(i64);

/// sqlx gives each connection a thread, and the way there and back costs more than all the rest of a cached tile. This
/// connection reads only the index of the log, which is shared memory, and never waits for a lock.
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
