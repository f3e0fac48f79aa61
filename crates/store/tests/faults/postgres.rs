//! Locked tables, PgBouncer and encodings.

use std::time::Duration;

use futures_util::future::join_all;
use postern_store::{Error, Link, Store, Timestamp};
use sqlx::{Executor, PgConnection};
use url::Url;

use crate::rig::postgres::{PgBouncer, connect, new_database, open};

async fn lock_links(database: &Url) -> PgConnection {
    let mut locker = connect(database).await;
    locker.execute("BEGIN; LOCK TABLE links").await.unwrap();
    locker
}

async fn waiting_backends(watcher: &mut PgConnection) -> i64 {
    let sql = "SELECT COUNT(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'";
    sqlx::query_scalar(sql).fetch_one(watcher).await.unwrap()
}

async fn assert_the_server_ends_a_blocked_read(store: &Store, database: &Url) {
    let mut locker = lock_links(database).await;
    assert!(matches!(store.get::<Link>("a").await, Err(Error::DatabaseDown(_))));
    let mut watcher = connect(database).await;
    crate::rig::wait_until("no backend waits", async || waiting_backends(&mut watcher).await == 0).await;
    locker.execute("ROLLBACK").await.unwrap();
    assert!(store.get::<Link>("a").await.unwrap().is_none());
}

#[tokio::test]
async fn a_read_of_a_locked_table_leaves_no_backend_behind() {
    let database = new_database("").await;
    assert_the_server_ends_a_blocked_read(&open(database.as_str()).await.unwrap(), &database).await;
}

#[tokio::test]
async fn callers_that_give_up_on_a_locked_table_never_hold_more_than_16_backends() {
    let database = new_database("").await;
    let store = open(database.as_str()).await.unwrap();
    let (_locker, mut watcher) = (lock_links(&database).await, connect(&database).await);
    let mut most = 0;
    // For longer than a statement may last.
    for _ in 0..13 {
        let read_and_write =
            async || tokio::join!(store.get::<Link>("a"), async { store.begin().await?.lock::<Link>("a").await });
        let _ = tokio::time::timeout(Duration::from_secs(1), join_all((0..12).map(|_| read_and_write()))).await;
        most = most.max(waiting_backends(&mut watcher).await);
    }
    assert_eq!(most, 16);
}

#[tokio::test]
async fn pgbouncer_in_session_mode_needs_no_setting() {
    let database = new_database("").await;
    let bouncer = PgBouncer::before(&database, None).await;
    // The second start meets sessions, and prepared statements, that the first has used.
    for expected in [1, 2] {
        let store = open(bouncer.url.as_str()).await.unwrap();
        let mut tx = store.begin_with_reserve().await.unwrap();
        assert_eq!(tx.add_traffic("a", 1, Timestamp::now(), time::Duration::hours(1)).await.unwrap().used, expected);
        tx.commit().await.unwrap();
        store.close().await;
    }
    assert_the_server_ends_a_blocked_read(&open(bouncer.url.as_str()).await.unwrap(), &database).await;
}

#[tokio::test]
async fn a_database_that_is_not_utf8_is_refused_and_left_empty() {
    for encoding in ["LATIN1", "SQL_ASCII"] {
        let database = new_database(&format!("ENCODING '{encoding}' LOCALE 'C' TEMPLATE template0")).await;
        let Err(Error::Setup(message)) = open(database.as_str()).await else { panic!("{encoding} is accepted") };
        assert!(message.contains(encoding) && message.contains("needs UTF8"), "{message}");
        let tables = sqlx::query("SELECT 1 FROM pg_tables WHERE schemaname = 'public'");
        assert!(tables.fetch_all(&mut connect(&database).await).await.unwrap().is_empty());
    }
}
