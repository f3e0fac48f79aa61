use sqlx::{AssertSqlSafe, Connection, PgConnection};

/// Names a PostgreSQL server that tests may make databases in. Without it they run on SQLite.
pub const POSTGRES_VARIABLE: &str = "POSTERN_TEST_POSTGRES";

/// The URL of a new, empty database on that server.
pub async fn new_postgres_database(server_url: &str) -> String {
    let name = format!("test_{}", uuid::Uuid::new_v4().simple());
    let mut connection = PgConnection::connect(server_url).await.expect("the test PostgreSQL is up");
    sqlx::query(AssertSqlSafe(format!("CREATE DATABASE {name}"))).execute(&mut connection).await.unwrap();
    connection.close().await.unwrap();
    let mut url = url::Url::parse(server_url).unwrap();
    url.set_path(&name);
    url.into()
}
