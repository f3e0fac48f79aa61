use postern_kernel::Problem;

use crate::Refusal;

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, Clone, thiserror::Error)]
pub enum Error {
    #[error("the database is unavailable: {0}")]
    DatabaseDown(String),
    #[error("file storage is unavailable: {0}")]
    BlobsDown(String),
    #[error("file storage cannot be used: {0}")]
    StorageRefused(Refusal),
    #[error("the registered file {location} cannot be read: {refusal}")]
    SourceRefused { location: String, refusal: Refusal },
    #[error("the disk is full")]
    DiskFull,
    #[error("too many files are being written at once")]
    TooManyWriters,
    #[error("no file is stored at {0}")]
    BlobMissing(String),
    #[error("the file at {0} has changed since it was registered")]
    BlobChanged(String),
    #[error("a record with this key exists")]
    Duplicate,
    #[error("text may not contain a NUL character")]
    NulInText,
    /// The operator has something to put right.
    #[error("{0}")]
    Setup(String),
    #[error("{0}")]
    Fault(String),
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        use sqlx::Error as E;
        match &error {
            E::Database(refusal) if refusal.is_unique_violation() => Self::Duplicate,
            E::Database(refusal) => {
                let code = refusal.code().unwrap_or_default();
                let (full, passing) = if refusal.try_downcast_ref::<sqlx::sqlite::SqliteError>().is_some() {
                    // FULL; then BUSY, LOCKED, NOMEM, READONLY, IOERR and CANTOPEN.
                    let primary = code.parse::<u32>().unwrap_or_default() & 0xFF;
                    (primary == 13, [5, 6, 7, 8, 10, 14].contains(&primary))
                } else {
                    // Connection, read-only, login, no such database, rollback, resources, lock, shutdown and I/O.
                    let classes = ["08", "25", "28", "3D", "40", "53", "55", "57", "58"];
                    (code == "53100", classes.iter().any(|class| code.starts_with(class)))
                };
                match (full, passing) {
                    (true, _) => Self::DiskFull,
                    (_, true) => Self::DatabaseDown(refusal.message().into()),
                    _ => Self::Fault(refusal.message().into()),
                }
            }
            E::Io(_)
            | E::Tls(_)
            | E::Protocol(_)
            | E::PoolTimedOut
            | E::PoolClosed
            | E::WorkerCrashed
            | E::BeginFailed => Self::DatabaseDown(error.to_string()),
            _ => Self::Fault(error.to_string()),
        }
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        use std::io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
        let causes = std::iter::successors(Some(&error as &dyn std::error::Error), |cause| cause.source());
        if let Some(refusal) = causes.clone().find_map(|cause| cause.downcast_ref()) {
            return Self::StorageRefused(*refusal);
        }
        let mut kinds = causes.filter_map(|cause| cause.downcast_ref::<std::io::Error>()).map(std::io::Error::kind);
        if kinds.any(|kind| matches!(kind, StorageFull | QuotaExceeded | FileTooLarge)) {
            return Self::DiskFull;
        }
        error.downcast::<Self>().unwrap_or_else(|error| Self::BlobsDown(error.to_string()))
    }
}

impl From<object_store::Error> for Error {
    fn from(error: object_store::Error) -> Self {
        match error {
            object_store::Error::NotFound { path, .. } => Self::BlobMissing(path),
            object_store::Error::Precondition { path, .. } => Self::BlobChanged(path),
            other => std::io::Error::other(other).into(),
        }
    }
}

impl From<Error> for Problem {
    fn from(error: Error) -> Self {
        let problem = match error {
            Error::DatabaseDown(_) => Problem::unavailable("store_unavailable", "The database is unavailable"),
            Error::BlobsDown(_) | Error::BlobMissing(_) => {
                Problem::unavailable("storage_unavailable", "File storage is unavailable")
            }
            Error::StorageRefused(refusal) => refusal.of_storage(),
            Error::SourceRefused { refusal, .. } => refusal.of_source(),
            Error::DiskFull => Problem::unavailable("storage_full", "The server's disk is full"),
            Error::TooManyWriters => Problem::unavailable("overloaded", "Too many uploads at once"),
            Error::BlobChanged(_) => {
                Problem::conflict("source_changed", "The file has changed since it was registered")
            }
            Error::Duplicate => Problem::conflict("conflict", "This exists already"),
            Error::NulInText => Problem::invalid("", "Text must not contain a NUL character"),
            Error::Setup(_) | Error::Fault(_) => Problem::internal(&error),
        };
        problem.because(error)
    }
}
