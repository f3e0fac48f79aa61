//! Copying a live embedded store to a folder, and that folder into any empty store.

use std::path::Path;

use sqlx::sqlite::SqliteConnectOptions;
use sqlx::{ConnectOptions, Connection};

use crate::record::{FromRow, Row};
use crate::*;

const PAGE: i64 = 256;
/// The database gets its real name last, so a folder without it is not a backup.
const UNFINISHED: &str = "unfinished.db";

/// The folder is laid out as a data directory. Returns the number of files copied.
pub async fn back_up(database: &DatabaseUrl, blobs: &Blobs, folder: &Path) -> Result<u64> {
    let (DatabaseUrl::Sqlite(live), DatabaseUrl::Sqlite(finished)) = (database, DatabaseUrl::in_folder(folder)) else {
        return Err(Error::Setup("backup is for the embedded store: use pg_dump for PostgreSQL".into()));
    };
    if folder.read_dir().is_ok_and(|mut entries| entries.next().is_some()) {
        return Err(Error::Setup(format!("{} is not empty: name a new folder", folder.display())));
    }
    let copies = Blobs::in_folder(folder.join("blobs"))?;
    let unfinished = folder.join(UNFINISHED);
    snapshot(live, &unfinished).await?;
    // Blobs never change, and a replaced pyramid stays for a day, so copying them after the snapshot is consistent.
    let copy = Store::open(&DatabaseUrl::Sqlite(unfinished.clone())).await?;
    let mut files = copy_assets(&copy, blobs, &copies).await?;
    for (file, blob) in files_under_way(&copy).await? {
        match copy_blob(&blob, blobs, &copies).await {
            // Its upload was given up, or the file sent again, since the snapshot.
            Err(Error::BlobMissing(_)) => {
                let mut tx = copy.begin().await?;
                tx.save(&UploadFile { location: None, size: None, crc32: None, ..file }).await?;
                tx.commit().await?;
            }
            copied => files += copied.map(|()| 1).map_err(cannot_copy(&blob))?,
        }
    }
    copy.close().await;
    std::fs::remove_file(unfinished.with_extension("lock"))?;
    std::fs::rename(unfinished, finished)?;
    std::fs::File::open(folder)?.sync_all()?;
    Ok(files)
}

/// The backup is only read. `scratch` takes a working copy of its database. Returns the number of files copied.
pub async fn restore(folder: &Path, store: &Store, blobs: &Blobs, scratch: &Path) -> Result<u64> {
    let DatabaseUrl::Sqlite(saved) = DatabaseUrl::in_folder(folder) else { unreachable!("a folder holds SQLite") };
    if !saved.is_file() {
        return Err(Error::Setup(format!("{} is not a finished backup: it has no postern.db", folder.display())));
    }
    if store.installation().await?.is_some() {
        return Err(Error::Setup("the store to restore into is in use: restore needs an empty one".into()));
    }
    let scratch = tempfile::tempdir_in(scratch)?;
    let working = scratch.path().join("restore.db");
    if saved.with_extension("db-wal").exists() {
        snapshot(&saved, &working).await?;
    } else {
        // Not fs::copy, which would carry over a read-only mode.
        std::io::copy(&mut std::fs::File::open(&saved)?, &mut std::fs::File::create(&working)?)?;
    }
    let source = Store::open(&DatabaseUrl::Sqlite(working)).await?;
    let saved_blobs = Blobs::in_folder(folder.join("blobs"))?;
    let mut files = copy_assets(&source, &saved_blobs, blobs).await?;
    for (_, blob) in files_under_way(&source).await? {
        copy_blob(&blob, &saved_blobs, blobs).await.map_err(cannot_copy(&blob))?;
        files += 1;
    }
    let mut tx = store.begin().await?;
    macro_rules! copy_tables {
        ($($table:ty),*) => {$(
            let mut pages = Pages::<$table>::of(&source);
            while let Some(page) = pages.next().await? {
                tx.insert_all(&page).await?;
            }
        )*};
    }
    // In the order of their references. Traffic counts and journal marks mean nothing to another run.
    copy_tables!(Installation, Organization, Project, Principal, Member, Collection, Item, Asset, Profile);
    copy_tables!(Document, DocumentBody, Upload, UploadFile, Link, Recipient, LinkKey, LinkEvent, VisitDownload);
    copy_tables!(Mail, Derivation, AuditRecord, Usage, Replay, Certificate);
    // The files that were to be deleted are not in the backup.
    tx.insert_all(&source.find::<Job>("WHERE kind <> $1", params![JobKind::DeleteFile]).await?).await?;
    tx.commit().await?;
    source.close().await;
    Ok(files)
}

async fn snapshot(live: &Path, to: &Path) -> Result<()> {
    let mut connection = SqliteConnectOptions::new().filename(live).connect().await?;
    let to = std::path::absolute(to)?;
    sqlx::query("VACUUM INTO $1").bind(to.to_string_lossy().as_ref()).execute(&mut connection).await?;
    Ok(connection.close().await?)
}

async fn copy_blob(blob: &Blob, from: &Blobs, to: &Blobs) -> Result<()> {
    to.put(&blob.location, blob.size, from.stream(blob, 0..blob.size).await?).await
}

fn cannot_copy(blob: &Blob) -> impl Fn(Error) -> Error {
    |error| Error::Setup(format!("cannot copy the file {}: {error}", blob.location))
}

async fn copy_assets(store: &Store, from: &Blobs, to: &Blobs) -> Result<u64> {
    let (mut files, mut assets) = (0, Pages::<Asset>::of(store));
    while let Some(page) = assets.next().await? {
        let blobs = page.iter().flat_map(|asset| [Some(asset.original()), asset.pyramid_blob()]).flatten();
        for blob in blobs.filter(|blob| !blob.is_registered()) {
            copy_blob(&blob, from, to).await.map_err(cannot_copy(&blob))?;
            files += 1;
        }
    }
    Ok(files)
}

async fn files_under_way(store: &Store) -> Result<Vec<(UploadFile, Blob)>> {
    let under_way = "WHERE upload_id IN (SELECT id FROM uploads WHERE status IN ('pending', 'processing'))";
    let files = store.find::<UploadFile>(under_way, &[]).await?;
    Ok(files.into_iter().filter_map(|file| file.blob().map(|blob| (file, blob))).collect())
}

/// Walks a table of a SQLite store in bounded memory.
struct Pages<'a, T> {
    store: &'a Store,
    after: i64,
    table: std::marker::PhantomData<T>,
}

struct Numbered<T>(i64, T);

impl<T: Table> FromRow for Numbered<T> {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self(row.get("row_number")?, T::from_row(row)?))
    }
}

impl<'a, T: Table> Pages<'a, T> {
    fn of(store: &'a Store) -> Self {
        Self { store, after: 0, table: std::marker::PhantomData }
    }

    async fn next(&mut self) -> Result<Option<Vec<T>>> {
        let size = if T::NAME == DocumentBody::NAME { 4 } else { PAGE };
        let sql = format!("SELECT rowid AS row_number, * FROM {} WHERE rowid > $1 ORDER BY rowid LIMIT $2", T::NAME);
        let page: Vec<Numbered<T>> = self.store.all(&sql, params![self.after, size]).await?;
        let Some(last) = page.last() else { return Ok(None) };
        self.after = last.0;
        Ok(Some(page.into_iter().map(|numbered| numbered.1).collect()))
    }
}
