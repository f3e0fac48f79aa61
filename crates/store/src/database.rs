//! Opening a database, and running one query text on either kind.

use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use sqlx::migrate::{MigrateError, Migration, MigrationType, Migrator};
use sqlx::postgres::PgConnectOptions;
use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous};
use sqlx::{AssertSqlSafe, ConnectOptions, Connection, PgPool, SqlSafeStr, Sqlite, SqlitePool, Transaction};

use crate::data_version::{DataVersion, Watcher};
use crate::postgres::{self, PooledConnection, in_time};
use crate::record::{Count, FromRow, Param, Row, select};
use crate::reserve::{FreedRoom, Reserve};
use crate::{Error, Keyed, Result, Table, postgres_url};

macro_rules! migrations {
    ($($version:literal $name:literal,)*) => {
        [$((
            $version,
            $name,
            include_str!(concat!("../../../migrations/sqlite/", $name, ".sql")),
            include_str!(concat!("../../../migrations/postgres/", $name, ".sql")),
        ),)*]
    };
}

const ROWS_IN_A_STATEMENT: usize = 256;

const MIGRATIONS: &[(i64, &str, &str, &str)] = &migrations! {
    1 "0001_initial",
    2 "0002_jobs",
    3 "0003_layers",
    4 "0004_previews",
    5 "0005_erasure",
    6 "0006_certificates",
    7 "0007_limits_and_events",
    8 "0008_sessions",
    9 "0009_safe_defaults",
    10 "0010_keys",
};

const SQLITE_READERS: u32 = 4;
pub(crate) const SQLITE_PATIENCE: Duration = Duration::from_secs(15);

#[derive(Clone)]
pub enum DatabaseUrl {
    Sqlite(PathBuf),
    Postgres(Box<PgConnectOptions>),
}

impl DatabaseUrl {
    pub fn in_folder(folder: &Path) -> Self {
        Self::Sqlite(folder.join("postern.db"))
    }
}

impl FromStr for DatabaseUrl {
    type Err = Error;

    /// Its errors leave out the URL, which may hold a password.
    fn from_str(url: &str) -> Result<Self> {
        let malformed = || Error::Setup("the database URL must be postgres://… or sqlite:///path/to/file".into());
        match url.split_once(':').ok_or_else(malformed)?.0 {
            "postgres" | "postgresql" => Ok(Self::Postgres(Box::new(postgres_url::parse(url)?))),
            "sqlite" => {
                Ok(Self::Sqlite(SqliteConnectOptions::from_str(url).map_err(|_| malformed())?.get_filename().into()))
            }
            _ => Err(malformed()),
        }
    }
}

/// Readers and writers have separate pools, so that a call holding a transaction can always read.
#[derive(Clone)]
enum Pools {
    Sqlite { readers: SqlitePool, writer: SqlitePool, reserve: Reserve, watcher: Arc<Watcher> },
    Postgres { readers: PgPool, writers: PgPool },
}

#[derive(Clone)]
pub struct Store(Pools);

enum OpenTransaction {
    Sqlite(Transaction<'static, Sqlite>, Option<FreedRoom>),
    Postgres(PooledConnection),
}

/// A write transaction. Dropping it rolls it back.
pub struct Tx(OpenTransaction);

macro_rules! bound {
    ($sql:expr, $params:expr) => {{
        // Query text is put together from this crate's constants alone; values are always parameters.
        let mut query = sqlx::query(AssertSqlSafe($sql));
        for param in $params {
            query = match param {
                Param::Text(Some(text)) if text.contains('\0') => return Err(Error::NulInText),
                Param::Text(text) => query.bind(text.as_deref()),
                Param::Integer(number) => query.bind(*number),
                Param::Real(number) => query.bind(*number),
                Param::Boolean(flag) => query.bind(*flag),
                Param::Bytes(bytes) => query.bind(*bytes),
            };
        }
        query
    }};
}

fn decode<T: FromRow>(rows: Vec<Row>) -> Result<Vec<T>> {
    rows.iter().map(T::from_row).collect()
}

impl Store {
    /// Connects, and brings the schema up to date. Safe for several processes at once.
    pub async fn open(url: &DatabaseUrl) -> Result<Self> {
        match url {
            DatabaseUrl::Sqlite(path) => Self::open_sqlite(path).await,
            DatabaseUrl::Postgres(options) => Self::open_postgres(options).await,
        }
    }

    async fn open_sqlite(path: &Path) -> Result<Self> {
        // SQLite has no advisory locks for the migrator to take.
        let lock_path = path.with_extension("lock");
        let lock = tokio::task::spawn_blocking(move || {
            std::fs::File::create(&lock_path).and_then(|file| file.lock().map(|()| file))
        });
        let unwritable =
            |error: &dyn std::error::Error| Error::Setup(format!("cannot open {}: {error}", path.display()));
        let _lock = lock.await.map_err(|error| unwritable(&error))?.map_err(|error| unwritable(&error))?;

        let options =
            SqliteConnectOptions::new().filename(path).busy_timeout(SQLITE_PATIENCE).disable_statement_logging();
        let writing = options.clone().create_if_missing(true).journal_mode(SqliteJournalMode::Wal);
        let writing = writing.synchronous(SqliteSynchronous::Full).pragma("secure_delete", "ON");
        let pool = |size| {
            SqlitePoolOptions::new().max_connections(size).acquire_timeout(SQLITE_PATIENCE).test_before_acquire(false)
        };
        // Opening makes the log and its index, which need room too.
        let reserve = Reserve::beside(path);
        let nearly_full = reserve.make_room().await;
        // The writer stays open, so that reads need no new file on a disk that is full.
        let writer = pool(1).idle_timeout(None).max_lifetime(None).connect_with(writing).await?;
        if let Err(error) = migrator(|(_, _, sqlite, _)| sqlite).run(&writer).await {
            writer.close().await;
            return Err(migration_error(error));
        }
        if nearly_full {
            reserve.take_back(&writer).await;
        }
        let readers = pool(SQLITE_READERS).connect_lazy_with(options.pragma("query_only", "ON"));
        Ok(Self(Pools::Sqlite { readers, writer, reserve, watcher: Arc::new(Watcher::open(path)) }))
    }

    async fn open_postgres(options: &PgConnectOptions) -> Result<Self> {
        // PgBouncer refuses extra_float_digits, and numbers travel in binary, where it has no effect.
        let options = options.clone().application_name("postern").extra_float_digits(None).disable_statement_logging();
        let mut connection = in_time(options.connect()).await?;
        postgres::require_utf8(&mut connection).await?;
        migrator(|(_, _, _, postgres)| postgres).run(&mut connection).await.map_err(migration_error)?;
        connection.close().await?;
        Ok(Self(Pools::Postgres { readers: postgres::pool(&options), writers: postgres::pool(&options) }))
    }

    pub async fn close(&self) {
        match &self.0 {
            Pools::Sqlite { readers, writer, watcher, .. } => {
                watcher.close();
                readers.close().await;
                writer.close().await;
            }
            Pools::Postgres { readers, writers } => {
                let both = async { tokio::join!(readers.close(), writers.close()) };
                let _ = tokio::time::timeout(postgres::CONNECT_PATIENCE, both).await;
            }
        }
    }

    /// `None` on PostgreSQL, and while it cannot be had at once.
    pub fn data_version(&self) -> Option<DataVersion> {
        let Pools::Sqlite { watcher, .. } = &self.0 else { return None };
        watcher.version()
    }

    pub(crate) fn sqlite_writer(&self) -> Option<SqlitePool> {
        match &self.0 {
            Pools::Sqlite { writer, .. } => Some(writer.clone()),
            Pools::Postgres { .. } => None,
        }
    }

    /// Fails with `DiskFull` while the reserve has been drawn on and the disk has no room to restore it.
    pub async fn begin(&self) -> Result<Tx> {
        Ok(Tx(match &self.0 {
            Pools::Sqlite { writer, reserve, .. } => {
                let tx = writer.begin_with("BEGIN IMMEDIATE").await?;
                reserve.fill().await?;
                OpenTransaction::Sqlite(tx, None)
            }
            Pools::Postgres { writers, .. } => OpenTransaction::Postgres(PooledConnection::begin(writers).await?),
        }))
    }

    /// For a change that takes access away or frees room: on SQLite it can commit though the disk is full.
    pub async fn begin_with_reserve(&self) -> Result<Tx> {
        let Pools::Sqlite { writer, reserve, .. } = &self.0 else { return self.begin().await };
        let tx = writer.begin_with("BEGIN IMMEDIATE").await?;
        let room = reserve.make_room().await.then(|| FreedRoom::new(reserve, writer));
        Ok(Tx(OpenTransaction::Sqlite(tx, room)))
    }

    async fn rows(&self, sql: &str, params: &[Param<'_>]) -> Result<Vec<Row>> {
        Ok(match &self.0 {
            Pools::Sqlite { readers, .. } => {
                bound!(sql, params).fetch_all(readers).await?.into_iter().map(Row::Sqlite).collect()
            }
            Pools::Postgres { readers, .. } => {
                let mut pooled = PooledConnection::acquire(readers).await?;
                in_time(bound!(sql, params).fetch_all(pooled.connection()))
                    .await?
                    .into_iter()
                    .map(Row::Postgres)
                    .collect()
            }
        })
    }

    pub(crate) async fn all<T: FromRow>(&self, sql: &str, params: &[Param<'_>]) -> Result<Vec<T>> {
        decode(self.rows(sql, params).await?)
    }

    /// Whole records, by what follows `FROM` and the table's name.
    pub(crate) async fn find<T: Table>(&self, clauses: &str, params: &[Param<'_>]) -> Result<Vec<T>> {
        self.all(&format!("{} {clauses}", select::<T>()), params).await
    }

    /// `from` is what follows `FROM`.
    pub(crate) async fn count(&self, from: &str, params: &[Param<'_>]) -> Result<i64> {
        let counts = self.all::<Count>(&format!("SELECT COUNT(*) AS count FROM {from}"), params).await?;
        Ok(counts.first().map_or(0, |row| row.count))
    }

    pub(crate) async fn sum(&self, of: &str, from: &str, params: &[Param<'_>]) -> Result<i64> {
        let sql = format!("SELECT CAST(COALESCE(SUM({of}), 0) AS BIGINT) AS count FROM {from}");
        Ok(self.all::<Count>(&sql, params).await?.first().map_or(0, |row| row.count))
    }

    pub async fn get<T: Keyed>(&self, id: &str) -> Result<Option<T>> {
        Ok(self.find("WHERE id = $1", params![id]).await?.pop())
    }
}

impl Tx {
    pub async fn commit(self) -> Result<()> {
        match self.0 {
            OpenTransaction::Sqlite(tx, room) => {
                tx.commit().await?;
                if let Some(room) = room {
                    room.take_back().await;
                }
                Ok(())
            }
            OpenTransaction::Postgres(tx) => tx.commit().await,
        }
    }

    async fn rows(&mut self, sql: &str, params: &[Param<'_>]) -> Result<Vec<Row>> {
        Ok(match &mut self.0 {
            OpenTransaction::Sqlite(tx, _) => {
                bound!(sql, params).fetch_all(&mut **tx).await?.into_iter().map(Row::Sqlite).collect()
            }
            OpenTransaction::Postgres(tx) => {
                in_time(bound!(sql, params).fetch_all(tx.connection())).await?.into_iter().map(Row::Postgres).collect()
            }
        })
    }

    pub(crate) async fn all<T: FromRow>(&mut self, sql: &str, params: &[Param<'_>]) -> Result<Vec<T>> {
        decode(self.rows(sql, params).await?)
    }

    pub(crate) async fn find<T: Table>(&mut self, clauses: &str, params: &[Param<'_>]) -> Result<Vec<T>> {
        self.all(&format!("{} {clauses}", select::<T>()), params).await
    }

    /// Whether the statement changed any row.
    pub(crate) async fn run(&mut self, sql: &str, params: &[Param<'_>]) -> Result<bool> {
        let changed = match &mut self.0 {
            OpenTransaction::Sqlite(tx, _) => bound!(sql, params).execute(&mut **tx).await?.rows_affected(),
            OpenTransaction::Postgres(tx) => {
                in_time(bound!(sql, params).execute(tx.connection())).await?.rows_affected()
            }
        };
        Ok(changed > 0)
    }

    pub async fn insert<T: Table>(&mut self, record: &T) -> Result<()> {
        self.insert_or(record, "").await.map(drop)
    }

    /// False if a record with one of its unique keys exists.
    pub async fn insert_if_new<T: Table>(&mut self, record: &T) -> Result<bool> {
        self.insert_or(record, "ON CONFLICT DO NOTHING").await
    }

    /// In few statements, since SQLite's one writer is held meanwhile. Those that exist are left out.
    pub async fn insert_all_if_new<T: Table>(&mut self, records: &[T]) -> Result<()> {
        self.insert_rows(records, "ON CONFLICT DO NOTHING").await
    }

    pub async fn insert_all<T: Table>(&mut self, records: &[T]) -> Result<()> {
        self.insert_rows(records, "").await
    }

    pub(crate) async fn insert_rows<T: Table>(&mut self, mut records: &[T], on_conflict: &str) -> Result<()> {
        // SQLite finds a numbered parameter by a search through all of them.
        let numbered = matches!(self.0, OpenTransaction::Postgres(_));
        let place = |number: usize| if numbered { format!("${}", number + 1) } else { "?".into() };
        while !records.is_empty() {
            // Powers of two, so that few statements are ever prepared.
            let (batch, rest) = records.split_at(1 << records.len().min(ROWS_IN_A_STATEMENT).ilog2());
            let places: Vec<_> = (0..batch.len() * T::COLUMNS.len()).map(place).collect();
            let rows: Vec<_> = places.chunks(T::COLUMNS.len()).map(|row| format!("({})", row.join(", "))).collect();
            let (columns, rows) = (T::COLUMNS.join(", "), rows.join(", "));
            let params: Vec<_> = batch.iter().flat_map(T::params).collect();
            self.run(&format!("INSERT INTO {} ({columns}) VALUES {rows} {on_conflict}", T::NAME), &params).await?;
            records = rest;
        }
        Ok(())
    }

    pub(crate) async fn insert_or<T: Table>(&mut self, record: &T, on_conflict: &str) -> Result<bool> {
        let places: Vec<_> = (1..=T::COLUMNS.len()).map(|place| format!("${place}")).collect();
        let sql =
            format!("INSERT INTO {} ({}) VALUES ({}) {on_conflict}", T::NAME, T::COLUMNS.join(", "), places.join(", "));
        self.run(&sql, &record.params()).await
    }

    /// The record as it is now, which no other transaction can change until this one ends.
    pub async fn lock<T: Keyed>(&mut self, id: &str) -> Result<Option<T>> {
        Ok(self.find(&format!("WHERE id = $1 {}", self.locking()), params![id]).await?.pop())
    }

    /// Ends a query that is to lock its rows. A SQLite transaction has the whole database already.
    pub(crate) fn locking(&self) -> &'static str {
        match self.0 {
            OpenTransaction::Sqlite(..) => "",
            OpenTransaction::Postgres(_) => "FOR NO KEY UPDATE",
        }
    }

    /// Writes back a record that this transaction has locked.
    pub async fn save<T: Keyed>(&mut self, record: &T) -> Result<()> {
        let columns = T::COLUMNS.iter().zip(1..).skip(1);
        let assignments: Vec<_> = columns.map(|(column, place)| format!("{column} = ${place}")).collect();
        let sql = format!("UPDATE {} SET {} WHERE id = $1", T::NAME, assignments.join(", "));
        self.run(&sql, &record.params()).await.map(drop)
    }

    pub async fn delete<T: Keyed>(&mut self, id: &str) -> Result<bool> {
        self.run(&format!("DELETE FROM {} WHERE id = $1", T::NAME), params![id]).await
    }
}

fn migrator(dialect: fn((i64, &'static str, &'static str, &'static str)) -> &'static str) -> Migrator {
    let migration = |entry: &(i64, &'static str, &'static str, &'static str)| {
        Migration::new(entry.0, entry.1.into(), MigrationType::Simple, dialect(*entry).into_sql_str(), false)
    };
    Migrator::with_migrations(MIGRATIONS.iter().map(migration).collect())
}

fn migration_error(error: MigrateError) -> Error {
    match error {
        MigrateError::VersionMissing(version) => Error::Setup(format!(
            "this store was written by a newer release of Postern (schema {version}) and was left untouched: \
             upgrade Postern to open it"
        )),
        MigrateError::Execute(error) => error.into(),
        other => Error::Setup(format!("cannot migrate the store: {other}")),
    }
}
