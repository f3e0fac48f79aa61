//! One service: a database, file storage, and the settings that its instances share.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use sqlx::{AssertSqlSafe, Connection, PgConnection, SqliteConnection};

use super::bucket::Bucket;
use super::proxy::Proxy;
use super::{Caller, Instance, Value, json, required_variable};
use crate::support::database::{POSTGRES_VARIABLE, new_postgres_database};

pub struct Site {
    pub folder: tempfile::TempDir,
    /// What `postern init` printed.
    pub first: Value,
    settings: BTreeMap<String, String>,
    postgres_url: Option<String>,
}

impl Site {
    pub fn on_sqlite() -> Self {
        let site =
            Self { folder: tempfile::tempdir().unwrap(), first: Value::Null, settings: [].into(), postgres_url: None };
        site.with("POSTERN_BCRYPT_COST", "4").with("POSTERN_RATE_LIMITS", "off")
    }

    /// Its files are in a folder that all instances share.
    pub async fn on_postgres() -> Self {
        let url = new_postgres_database(&required_variable(POSTGRES_VARIABLE)).await;
        Self { postgres_url: Some(url.clone()), ..Self::on_sqlite() }.with("POSTERN_DATABASE_URL", url)
    }

    pub fn with(mut self, name: &str, value: impl ToString) -> Self {
        self.settings.insert(name.into(), value.to_string());
        self
    }

    pub fn with_bucket(self, bucket: &Bucket) -> Self {
        self.with("POSTERN_BLOB_URL", bucket.url("postern"))
            .with("AWS_ENDPOINT_URL", format!("http://{}", bucket.proxy.address))
            .with("AWS_ACCESS_KEY_ID", "test")
            .with("AWS_SECRET_ACCESS_KEY", "test")
            .with("AWS_REGION", "us-east-1")
    }

    /// Puts a proxy between the instances and PostgreSQL.
    pub async fn with_database_proxy(self) -> (Self, Proxy) {
        let mut url = url::Url::parse(self.postgres_url.as_ref().unwrap()).unwrap();
        let proxy = Proxy::to(url.socket_addrs(|| Some(5432)).unwrap()[0]).await;
        url.set_ip_host(proxy.address.ip()).unwrap();
        url.set_port(Some(proxy.address.port())).unwrap();
        url.set_query(Some("sslmode=disable"));
        (self.with("POSTERN_DATABASE_URL", url), proxy)
    }

    pub async fn initialised(mut self) -> Self {
        self.first = serde_json::from_str(&self.succeeds(&["init", "--json"]).await).unwrap();
        self
    }

    pub fn data_dir(&self) -> PathBuf {
        self.folder.path().join("data")
    }

    /// `wrapper` is a command that ends by running its arguments. No setting is inherited.
    pub fn command(&self, wrapper: &[&str]) -> Command {
        let words = [wrapper, &[env!("CARGO_BIN_EXE_postern")]].concat();
        let mut command = Command::new(words[0]);
        command.args(&words[1..]).env_clear().envs(std::env::var_os("PATH").map(|path| ("PATH", path)));
        command.envs(&self.settings).env("POSTERN_DATA_DIR", self.data_dir()).current_dir(self.folder.path());
        command
    }

    pub async fn run(&self, arguments: &[&str]) -> Output {
        let mut command = tokio::process::Command::from(self.command(&[]));
        tokio::time::timeout(super::PATIENCE, command.args(arguments).kill_on_drop(true).output())
            .await
            .unwrap()
            .unwrap()
    }

    /// Returns what it printed.
    pub async fn succeeds(&self, arguments: &[&str]) -> String {
        let output = self.run(arguments).await;
        assert!(output.status.success(), "{arguments:?}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    /// Returns its complaint.
    pub async fn fails(&self, arguments: &[&str]) -> String {
        let output = self.run(arguments).await;
        assert!(!output.status.success(), "{arguments:?} succeeded");
        String::from_utf8(output.stderr).unwrap()
    }

    pub async fn start(&self) -> Instance {
        let mut instance = Instance::launch(self.command(&[]), &self.first["token"]);
        instance.serving().await;
        instance
    }

    pub async fn start_two(&self) -> [Instance; 2] {
        tokio::join!(self.start(), self.start()).into()
    }

    pub fn project(&self) -> Value {
        json!({"project_id": self.first["project_id"]})
    }

    /// Returns the id of the new item.
    pub async fn upload(&self, caller: &Caller, name: &str, bytes: &[u8]) -> Value {
        caller.upload(self.project(), &[(name, bytes)]).await[0]["id"].take()
    }

    /// Returns a link that allows downloads, unless `terms` say otherwise.
    pub async fn share(&self, caller: &Caller, name: &str, bytes: &[u8], terms: Value) -> Value {
        let terms = crate::support::http::merged(json!({"permission": "download"}), terms);
        caller.share(&self.upload(caller, name, bytes).await, terms).await
    }

    /// Allows the whole bucket, and returns the id of a new item that holds one file of it.
    pub async fn register(&self, admin: &Caller, bucket: &Bucket, key: &str) -> Value {
        let sources = json!({"organization_id": self.first["organization_id"], "prefixes": [bucket.url("")]});
        admin.with(&self.first["service_key"]).op("organizations.allow_sources", sources).await;
        let item = json!({"project_id": self.first["project_id"], "name": key});
        let item_id = admin.op("items.create", item).await["id"].take();
        admin.op("items.asset.register", json!({"item_id": item_id, "url": bucket.url(key)})).await;
        item_id
    }

    /// Returns the upload's id and the URL to put its one file to.
    pub async fn begin_upload(&self, caller: &Caller, name: &str) -> (Value, String) {
        let id = caller.op("uploads.initiate", self.project()).await["id"].take();
        let signed = caller.op("uploads.signed_url", json!({"upload_id": id, "file_name": name})).await;
        (id, super::text(&signed["upload_url"]).into())
    }

    pub async fn usage(&self, caller: &Caller) -> Value {
        caller.op("usage.current", json!({"organization_id": self.first["organization_id"]})).await["totals"].take()
    }

    /// Runs SQL behind the instances' backs, and returns the number that it selects, if any.
    pub async fn sql(&self, statement: &str) -> Option<i64> {
        let statement = AssertSqlSafe(statement);
        if let Some(url) = &self.postgres_url {
            let mut connection = PgConnection::connect(url).await.unwrap();
            return sqlx::query_scalar(statement).fetch_optional(&mut connection).await.unwrap();
        }
        let url = format!("sqlite://{}", self.data_dir().join("postern.db").display());
        let mut connection = SqliteConnection::connect(&url).await.unwrap();
        let numbers = sqlx::query_scalar(statement).fetch_all(&mut connection).await.unwrap();
        connection.close().await.unwrap();
        numbers.first().copied()
    }

    /// `rows` is what follows `FROM`.
    pub async fn count(&self, rows: &str) -> i64 {
        self.sql(&format!("SELECT COUNT(*) FROM {rows}")).await.unwrap()
    }

    pub fn stored_files(&self) -> Vec<PathBuf> {
        walk(&self.data_dir().join("blobs/objects")).into_iter().filter(|path| path.is_file()).collect()
    }
}

/// All files and folders below `folder`.
pub fn walk(folder: &Path) -> Vec<PathBuf> {
    let paths = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    paths.flat_map(|path| [walk(&path), vec![path]].concat()).collect()
}
