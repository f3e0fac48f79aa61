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
    let taken_at = Timestamp::now();
    snapshot(live, &unfinished).await?;
    // Blobs never change, and a replaced pyramid stays for a day, so only those that were given up since can be missing.
    let (copy, live) = (Store::open(&DatabaseUrl::Sqlite(unfinished.clone())).await?, Store::open(database).await?);
    // It tells a restore how old the records are, whatever becomes of the file's own date.
    let mut tx = copy.begin().await?;
    tx.probe(taken_at).await?;
    tx.commit().await?;
    let files = copy_assets(&copy, blobs, &copies, Some(&live)).await? + copy_uploads(&copy, blobs, &copies).await?;
    live.close().await;
    copy.close().await;
    std::fs::remove_file(unfinished.with_extension("lock"))?;
    std::fs::remove_file(unfinished.with_extension("reserve"))?;
    std::fs::rename(unfinished, finished)?;
    std::fs::File::open(folder)?.sync_all()?;
    Ok(files)
}

/// A backup that is open to be restored. It is only read.
pub struct Backup {
    records: Store,
    blobs: Blobs,
    /// Holds a working copy of the database, which opening may migrate.
    _scratch: tempfile::TempDir,
}

impl Backup {
    pub async fn open(folder: &Path, scratch: &Path) -> Result<Self> {
        let DatabaseUrl::Sqlite(saved) = DatabaseUrl::in_folder(folder) else { unreachable!("a folder holds SQLite") };
        if !saved.is_file() {
            return Err(Error::Setup(format!("{} is not a finished backup: it has no postern.db", folder.display())));
        }
        let scratch = tempfile::tempdir_in(scratch)?;
        let working = scratch.path().join("restore.db");
        if saved.with_extension("db-wal").exists() {
            snapshot(&saved, &working).await?;
        } else {
            // Not fs::copy, which would carry over a read-only mode.
            std::io::copy(&mut std::fs::File::open(&saved)?, &mut std::fs::File::create(&working)?)?;
        }
        let records = Store::open(&DatabaseUrl::Sqlite(working)).await?;
        Ok(Self { records, blobs: Blobs::in_folder(folder.join("blobs"))?, _scratch: scratch })
    }

    /// The latest time that its records know of. Nothing that happened later is in it.
    pub async fn taken_at(&self) -> Result<Timestamp> {
        let sql = "SELECT MAX(at) AS at FROM (
                       SELECT probed_at AS at FROM installation UNION ALL SELECT MAX(created_at) FROM audit
                   ) AS times";
        let latest = self.records.all::<crate::unused::End>(sql, &[]).await?.pop().and_then(|end| end.at);
        latest.ok_or_else(|| Error::Setup("the backup is of a store that was never initialised".into()))
    }

    /// How many of its links would open now.
    pub async fn live_links(&self, now: Timestamp) -> Result<i64> {
        self.records
            .count(&format!("links WHERE {}", crate::link_status::opens().replace('?', "$1")), params![now])
            .await
    }

    /// Returns the number of files copied.
    pub async fn restore(&self, store: &Store, blobs: &Blobs) -> Result<u64> {
        store.require_empty().await?;
        let source = &self.records;
        let files =
            copy_assets(source, &self.blobs, blobs, None).await? + copy_uploads(source, &self.blobs, blobs).await?;

        let mut tx = store.begin().await?;
        macro_rules! copy_tables {
            ($($table:ty),*) => {$(
                let mut pages = Pages::<$table>::of(source);
                while let Some(page) = pages.next().await? {
                    tx.insert_all(&page).await?;
                }
            )*};
        }
        // In the order of their references. Traffic counts and journal marks mean nothing to another run.
        copy_tables!(Installation, Organization, Project, Principal, Member, Collection, Item, Asset, Profile);
        copy_tables!(Document, DocumentBody, Upload, UploadFile, UploadPiece, Link, Recipient, LinkKey, LinkEvent);
        copy_tables!(VisitDownload, Mail, DerivedFile, Derivation, AuditRecord, Usage, Replay, Certificate);
        copy_tables!(LinkArea, MonthlyUsage, Told, Notice, Subscription, Delivery, SignIn, Session);
        // The files that were to be deleted are not in the backup.
        tx.insert_all(&source.find::<Job>("WHERE kind <> $1", params![JobKind::DeleteFile]).await?).await?;
        tx.commit().await?;
        Ok(files)
    }

    pub async fn close(self) {
        self.records.close().await;
    }
}

impl Store {
    /// Fails unless a backup can be restored into it.
    pub async fn require_empty(&self) -> Result<()> {
        match self.installation().await? {
            Some(_) => Err(Error::Setup("the store to restore into is in use: restore needs an empty one".into())),
            None => Ok(()),
        }
    }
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

/// An asset that has been erased in `live` since the snapshot is erased in `store` too.
async fn copy_assets(store: &Store, from: &Blobs, to: &Blobs, live: Option<&Store>) -> Result<u64> {
    let (mut files, mut assets) = (0, Pages::<Asset>::of(store));
    while let Some(page) = assets.next().await? {
        for asset in page {
            let blobs = asset.own_blobs();
            let Err(error) = copy_blobs(&blobs, from, to).await else {
                files += blobs.len() as u64;
                continue;
            };
            let Some(live) = live else { return Err(error) };
            let purged_at = live.get::<Item>(&asset.item_id).await?.and_then(|item| item.purged_at);
            match live.get::<Asset>(&asset.id).await?.filter(|_| purged_at.is_none()) {
                Some(now) if now.pyramid == asset.pyramid => return Err(error),
                // Its features went with a table that was erased.
                Some(now) => {
                    copy_blobs(&now.own_blobs(), from, to).await?;
                    let mut tx = store.begin().await?;
                    tx.save(&now).await?;
                    tx.commit().await?;
                    files += now.own_blobs().len() as u64;
                    continue;
                }
                None => {}
            }
            to.delete_all(&Vec::from_iter(blobs.into_iter().map(|blob| blob.location))).await?;
            let mut tx = store.begin().await?;
            if let Some(at) = purged_at {
                tx.purge(&Job::new(JobKind::Erase, &asset.item_id, "", "", at), at).await?;
            }
            tx.erase_assets(&[asset]).await?;
            tx.commit().await?;
        }
    }
    Ok(files)
}

async fn copy_blobs(blobs: &[Blob], from: &Blobs, to: &Blobs) -> Result<()> {
    for blob in blobs {
        copy_blob(blob, from, to).await.map_err(cannot_copy(blob))?;
    }
    Ok(())
}

/// The files of uploads under way. One that was given up, sent again or joined since the snapshot counts as not sent.
async fn copy_uploads(store: &Store, from: &Blobs, to: &Blobs) -> Result<u64> {
    let (mut files, under_way) =
        (0, "WHERE upload_id IN (SELECT id FROM uploads WHERE status IN ('pending', 'processing'))");
    for file in store.find::<UploadFile>(under_way, &[]).await? {
        let blobs: Vec<_> =
            store.upload_pieces(&file.id).await?.iter().map(UploadPiece::blob).chain(file.blob()).collect();
        let Err(error) = copy_blobs(&blobs, from, to).await else {
            files += blobs.len() as u64;
            continue;
        };
        let found = futures_util::future::join_all(blobs.iter().map(|blob| from.describe(&blob.location))).await;
        if !found.iter().any(|found| matches!(found, Err(Error::BlobMissing(_)))) {
            return Err(error);
        }
        to.delete_all(&Vec::from_iter(blobs.into_iter().map(|blob| blob.location))).await?;
        let mut tx = store.begin().await?;
        tx.take_upload_pieces(&file.id).await?;
        // Else a restored store would finish the upload without this file.
        tx.run("UPDATE uploads SET status = 'pending', progress = 0 WHERE id = $1", params![file.upload_id]).await?;
        tx.delete::<Job>(&JobKind::ProcessUpload.id_for(&file.upload_id)).await?;
        tx.save(&UploadFile { location: None, size: None, crc32: None, received: 0, ..file }).await?;
        tx.commit().await?;
    }
    Ok(files)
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
