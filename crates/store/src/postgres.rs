//! PostgreSQL connections that cannot be lost for good, at either end, when the network goes silent.

use std::time::Duration;

use sqlx::pool::PoolConnection;
use sqlx::postgres::{PgConnectOptions, PgPoolOptions};
use sqlx::{Connection, Executor, PgConnection, PgPool, Postgres};
use tokio::time::Instant;

use crate::{Error, Result};

const CONNECTIONS: u32 = 8;
pub(crate) const CONNECT_PATIENCE: Duration = Duration::from_secs(3);
const QUERY_PATIENCE: Duration = Duration::from_secs(10);

/// The server ends a statement just before we would give up on it, and frees the locks of an instance that has
/// vanished. They are not start-up parameters, which PgBouncer refuses.
const TIMEOUTS: &str = "SET statement_timeout = '9s'; SET idle_in_transaction_session_timeout = '10s'";

pub(crate) fn pool(options: &PgConnectOptions) -> PgPool {
    let pool = PgPoolOptions::new().max_connections(CONNECTIONS).test_before_acquire(false);
    let pool = pool.acquire_timeout(CONNECT_PATIENCE).before_acquire(|connection, age| {
        // A busy connection has just proved itself, and a ping would double the cost of a read.
        Box::pin(async move { Ok(age.idle_for < Duration::from_millis(100) || connection.ping().await.is_ok()) })
    });
    let pool =
        pool.after_connect(|connection, _| Box::pin(async move { connection.execute(TIMEOUTS).await.map(drop) }));
    pool.connect_lazy_with(options.clone())
}

/// Another encoding refuses some names, or counts and compares them as bytes.
pub(crate) async fn require_utf8(connection: &mut PgConnection) -> Result<()> {
    let encoding: String = in_time(sqlx::query_scalar("SHOW server_encoding").fetch_one(connection)).await?;
    if encoding == "UTF8" {
        return Ok(());
    }
    Err(Error::Setup(format!(
        "the database's encoding is {encoding}, and Postern needs UTF8: \
         make one with CREATE DATABASE … ENCODING 'UTF8' TEMPLATE template0"
    )))
}

/// A server that has hung must look like one that is down.
pub(crate) async fn in_time<T>(query: impl Future<Output = sqlx::Result<T>>) -> Result<T> {
    let answer = tokio::time::timeout(QUERY_PATIENCE, query).await;
    Ok(answer.map_err(|_| Error::DatabaseDown("no answer in time".into()))??)
}

/// A connection that goes back to its pool in time, or is closed. sqlx waits without limit for one that comes back to
/// answer, so a few silent ones would use up the pool.
pub(crate) struct PooledConnection {
    connection: Option<PoolConnection<Postgres>>,
    in_transaction: bool,
    last_statement_at: Instant,
}

impl PooledConnection {
    pub async fn acquire(pool: &PgPool) -> Result<Self> {
        let mut connection = pool.acquire().await?;
        // Unless it is handed back in good order.
        connection.close_on_drop();
        Ok(Self { connection: Some(connection), in_transaction: false, last_statement_at: Instant::now() })
    }

    pub async fn begin(pool: &PgPool) -> Result<Self> {
        let mut pooled = Self::acquire(pool).await?;
        pooled.in_transaction = true;
        in_time(pooled.connection().execute("BEGIN ISOLATION LEVEL READ COMMITTED")).await?;
        Ok(pooled)
    }

    pub async fn commit(mut self) -> Result<()> {
        in_time(self.connection().execute("COMMIT")).await?;
        self.in_transaction = false;
        Ok(())
    }

    /// For one statement.
    pub fn connection(&mut self) -> &mut PgConnection {
        self.last_statement_at = Instant::now();
        self.connection.as_mut().expect("it is there until this is dropped")
    }
}

impl Drop for PooledConnection {
    fn drop(&mut self) {
        let (Some(mut connection), in_transaction) = (self.connection.take(), self.in_transaction) else { return };
        // A backend that waits for a lock does not notice a closed connection, so it keeps its place in the pool until
        // the server has ended its statement.
        let deadline = (self.last_statement_at + QUERY_PATIENCE).max(Instant::now() + CONNECT_PATIENCE);
        tokio::spawn(tokio::time::timeout_at(deadline, async move {
            if !in_transaction || connection.execute("ROLLBACK").await.is_ok() {
                connection.return_to_pool().await;
            }
        }));
    }
}
