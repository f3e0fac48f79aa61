//! PostgreSQL connections that cannot be lost for good, at either end, when the network goes silent.

use std::time::Duration;

use sqlx::pool::PoolConnection;
use sqlx::postgres::{PgConnectOptions, PgPoolOptions};
use sqlx::{Connection, Executor, PgConnection, PgPool, Postgres};

use crate::{Error, Result};

const CONNECTIONS: u32 = 8;
pub(crate) const CONNECT_PATIENCE: Duration = Duration::from_secs(3);
const QUERY_PATIENCE: Duration = Duration::from_secs(10);

/// The server frees the locks of an instance that has vanished, and ends a statement that nobody waits for.
/// Set for the transaction alone, since a pooler may share the session.
const BEGIN: &str = "BEGIN ISOLATION LEVEL READ COMMITTED; \
                     SET LOCAL idle_in_transaction_session_timeout = '10s'; SET LOCAL statement_timeout = '10s'";

pub(crate) fn pool(options: &PgConnectOptions) -> PgPool {
    let pool = PgPoolOptions::new().max_connections(CONNECTIONS).test_before_acquire(false);
    let pool = pool.acquire_timeout(CONNECT_PATIENCE).before_acquire(|connection, age| {
        // A busy connection has just proved itself, and a ping would double the cost of a read.
        Box::pin(async move { Ok(age.idle_for < Duration::from_millis(100) || connection.ping().await.is_ok()) })
    });
    pool.connect_lazy_with(options.clone())
}

/// A server that has hung must look like one that is down.
pub(crate) async fn in_time<T>(query: impl Future<Output = sqlx::Result<T>>) -> Result<T> {
    let answer = tokio::time::timeout(QUERY_PATIENCE, query).await;
    Ok(answer.map_err(|_| Error::DatabaseDown("no answer in time".into()))??)
}

/// A connection on loan from a pool. sqlx waits without limit for one that comes back to answer, so a few silent
/// ones would use up the pool.
pub(crate) struct Loan {
    connection: Option<PoolConnection<Postgres>>,
    in_transaction: bool,
}

impl Loan {
    pub async fn from(pool: &PgPool) -> Result<Self> {
        let mut connection = pool.acquire().await?;
        // Unless it is handed back in good order.
        connection.close_on_drop();
        Ok(Self { connection: Some(connection), in_transaction: false })
    }

    pub async fn begin(pool: &PgPool) -> Result<Self> {
        let mut loan = Self::from(pool).await?;
        loan.in_transaction = true;
        in_time(loan.connection().execute(BEGIN)).await?;
        Ok(loan)
    }

    pub async fn commit(mut self) -> Result<()> {
        in_time(self.connection().execute("COMMIT")).await?;
        self.in_transaction = false;
        Ok(())
    }

    pub fn connection(&mut self) -> &mut PgConnection {
        self.connection.as_mut().expect("it is there until the loan is dropped")
    }
}

impl Drop for Loan {
    fn drop(&mut self) {
        let (Some(mut connection), in_transaction) = (self.connection.take(), self.in_transaction) else { return };
        tokio::spawn(tokio::time::timeout(CONNECT_PATIENCE, async move {
            if !in_transaction || connection.execute("ROLLBACK").await.is_ok() {
                connection.return_to_pool().await;
            }
        }));
    }
}
