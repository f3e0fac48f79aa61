//! Taking what was deleted out of SQLite's files.

use sqlx::{Executor, SqliteConnection};

use crate::database::SQLITE_PATIENCE;
use crate::{Error, Result, Store};

/// Writing a larger database anew would hold up other writes for more than about a second.
const LARGEST_REWRITTEN: i64 = 64 << 20;

impl Store {
    /// Deleted rows are overwritten as they go, but the log keeps earlier pages, and a page may keep a copy of a row
    /// that moved. It fails for as long as a reader, such as a backup, needs the log. PostgreSQL vacuums by itself.
    pub async fn scrub(&self) -> Result<()> {
        let Some(writer) = self.sqlite_writer() else { return Ok(()) };
        // Its own task, so that the connection gets its patience back whoever stops waiting.
        let scrub = tokio::spawn(async move {
            let mut connection = writer.acquire().await?;
            connection.execute("PRAGMA busy_timeout = 500").await?;
            let scrubbed = rewrite(&mut connection).await;
            let restore = format!("PRAGMA busy_timeout = {}", SQLITE_PATIENCE.as_millis());
            connection.execute(sqlx::AssertSqlSafe(restore)).await?;
            scrubbed
        });
        scrub.await.map_err(|error| Error::Fault(error.to_string()))?
    }
}

async fn rewrite(connection: &mut SqliteConnection) -> Result<()> {
    // First, so that the database is not written into the log again and again while a reader holds that.
    empty_log(connection).await?;
    let sql = "SELECT (page_count - freelist_count) * page_size FROM pragma_page_count, pragma_freelist_count, pragma_page_size";
    if sqlx::query_scalar::<_, i64>(sql).fetch_one(&mut *connection).await? <= LARGEST_REWRITTEN {
        connection.execute("VACUUM").await?;
        empty_log(connection).await?;
    }
    Ok(())
}

async fn empty_log(connection: &mut SqliteConnection) -> Result<()> {
    match sqlx::query_scalar::<_, i64>("PRAGMA wal_checkpoint(TRUNCATE)").fetch_one(connection).await? {
        0 => Ok(()),
        _ => Err(Error::DatabaseDown("a reader still needs the log".into())),
    }
}
