use std::path::PathBuf;
use std::sync::Arc;

use clap::{Args, FromArgMatches};
use postern::Server;
use postern::settings::{ServerSettings, StoreSettings};
use postern_engine::Clock;
use reqwest::RequestBuilder;
use sqlx::{AssertSqlSafe, Connection, PgConnection, SqliteConnection};
use tempfile::TempDir;

use super::*;
use crate::support::database::{POSTGRES_VARIABLE, new_postgres_database};

/// A server in this process, on a store of its own.
pub struct Service {
    pub server: Server,
    pub clock: Clock,
    /// The first admin.
    pub admin: Caller,
    pub service_role: Caller,
    /// A caller with no credential.
    pub visitor: Caller,
    pub organization_id: Value,
    pub project_id: Value,
    pub admin_id: Value,
    pub folder: Arc<TempDir>,
    pub postgres_url: Option<String>,
    credentials: Value,
}

/// From flags alone, so that the developer's `POSTERN_*` variables change nothing.
fn parse_settings(flags: &[&str]) -> ServerSettings {
    let command = clap::Command::new("").no_binary_name(true).args_override_self(true);
    let command = ServerSettings::augment_args(command).mut_args(|argument| argument.env(None::<&str>));
    let flags = ["--listen", "127.0.0.1:0", "--bcrypt-cost", "4"].iter().chain(flags);
    let settings = ServerSettings::from_arg_matches(&command.try_get_matches_from(flags).unwrap()).unwrap();
    ServerSettings { converter: Some(env!("CARGO_BIN_EXE_postern").into()), ..settings }
}

impl Service {
    pub async fn start() -> Self {
        Self::with(&[]).await
    }

    pub async fn with(flags: &[&str]) -> Self {
        let postgres_url = match std::env::var(POSTGRES_VARIABLE) {
            Ok(server_url) => Some(new_postgres_database(&server_url).await),
            Err(_) => None,
        };
        Self::launch(Arc::new(TempDir::new().unwrap()), postgres_url, Clock::default(), Value::Null, flags).await
    }

    /// A second instance on the same store.
    pub async fn twin(&self, flags: &[&str]) -> Self {
        let (folder, clock) = (Arc::clone(&self.folder), self.clock.clone());
        Self::launch(folder, self.postgres_url.clone(), clock, self.credentials.clone(), flags).await
    }

    pub async fn restart(self, flags: &[&str]) -> Self {
        self.server.stop().await.unwrap();
        Self::launch(self.folder, self.postgres_url, self.clock, self.credentials, flags).await
    }

    async fn launch(
        folder: Arc<TempDir>,
        postgres_url: Option<String>,
        clock: Clock,
        known: Value,
        flags: &[&str],
    ) -> Self {
        let store =
            StoreSettings { data_dir: Some(folder.path().into()), database_url: postgres_url.clone(), blob_url: None };
        let server = Server::start(&store, &parse_settings(flags), clock.clone()).await.unwrap();
        let credentials = server.instance.first_credentials.as_ref().map_or(known, |first| json!(first));
        let visitor = Caller { base_url: format!("http://{}", server.address), credential: None };
        Self {
            admin: visitor.with(&credentials["token"]),
            service_role: visitor.with(&credentials["service_key"]),
            organization_id: credentials["organization_id"].clone(),
            project_id: credentials["project_id"].clone(),
            admin_id: credentials["user_id"].clone(),
            server,
            clock,
            visitor,
            folder,
            postgres_url,
            credentials,
        }
    }

    pub fn in_project(&self, more: Value) -> Value {
        merged(json!({"project_id": self.project_id}), more)
    }

    /// RFC 3339, by the server's clock.
    pub fn time_in(&self, span: std::time::Duration) -> String {
        (self.clock.now() + time::Duration::try_from(span).unwrap()).to_string()
    }

    /// Uploads a file and returns its item's id.
    pub async fn file(&self, name: &str, bytes: &[u8]) -> Value {
        self.admin.upload(self.in_project(json!({})), &[(name, bytes)]).await[0]["id"].clone()
    }

    /// Uploads files into a new collection and returns its id.
    pub async fn collection(&self, name: &str, files: &[(&str, &[u8])]) -> Value {
        let id = self.admin.op("collections.create", self.in_project(json!({"name": name}))).await["id"].take();
        self.admin.upload(self.in_project(json!({"target_collection_id": id})), files).await;
        id
    }

    /// A link to a new `report.txt` that holds [`CONTENT`].
    pub async fn link(&self, terms: Value) -> Value {
        self.admin.share(&self.file("report.txt", CONTENT).await, terms).await
    }

    pub async fn download_link(&self, terms: Value) -> Value {
        self.link(merged(json!({"permission": "download"}), terms)).await
    }

    pub async fn collection_link(&self, files: &[(&str, &[u8])]) -> Value {
        let terms = json!({"target_type": "collection", "permission": "download"});
        self.admin.share(&self.collection("Survey", files).await, terms).await
    }

    /// A link to the sample GeoTIFF.
    pub async fn map_link(&self, terms: Value) -> Value {
        static IMAGE: std::sync::LazyLock<Vec<u8>> = std::sync::LazyLock::new(postern_raster::sample_geotiff);
        self.admin.share(&self.file("island.tif", &IMAGE).await, terms).await
    }

    /// As [`Self::map_link`], where the pixels do not matter.
    pub async fn small_map_link(&self, terms: Value) -> Value {
        let image = postern_raster::synth::GeoTiff::new(8, 8).epsg(4326).north_up(10.0, 50.0, 0.01).rgb(|_, _| [9; 3]);
        self.admin.share(&self.file("small.tif", &image).await, terms).await
    }

    /// The link as its sharer sees it now.
    pub async fn record(&self, link: &Value) -> Value {
        self.admin.op("share.link.get", json!({"link_id": link["id"]})).await
    }

    pub async fn update(&self, link: &Value, changes: Value) -> Reply {
        self.admin.call("share.link.update", merged(json!({"link_id": link["id"]}), changes)).await
    }

    pub async fn revoke(&self, link: &Value) {
        self.admin.op("share.link.revoke", json!({"link_id": link["id"]})).await;
    }

    pub async fn validate(&self, link: &Value) -> Reply {
        self.try_password(link, PASSWORD).await
    }

    pub async fn try_password(&self, link: &Value, password: &str) -> Reply {
        self.visitor.call("share.link.validate", opening(link, json!({"password": password}))).await
    }

    pub async fn grant(&self, link: &Value) -> Value {
        self.visitor.op("share.access", opening(link, json!({}))).await["grant"].take()
    }

    pub async fn by_grant(&self, grant: &Value) -> Reply {
        self.visitor.call("share.link.validate", json!({"grant": grant})).await
    }

    /// `GET /s/{token}/{route}` with the password.
    pub fn route(&self, link: &Value, route: &str) -> RequestBuilder {
        self.visitor.get(&format!("/s/{}/{route}", text(&link["token"]))).header("x-share-password", PASSWORD)
    }

    pub fn granted_download(&self, link: &Value, grant: &Value) -> RequestBuilder {
        self.visitor.get(&format!("/s/{}/download?grant={}", text(&link["token"]), text(grant)))
    }

    /// A new user, who is a member of the project if a role is given. Returns their id too.
    pub async fn user(&self, name: &str, role: Option<&str>) -> (Caller, Value) {
        let user = self.admin.op("users.create", json!({"name": name, "email": format!("{name}@example.org")})).await;
        self.enrol(&user["id"], role).await;
        (self.admin.with(&user["token"]), user["id"].clone())
    }

    pub async fn key(&self, scopes: &[&str], role: Option<&str>) -> (Caller, Value) {
        let key = self.admin.op("api_keys.create", json!({"name": "script", "permissions": scopes})).await;
        self.enrol(&key["id"], role).await;
        (self.admin.with(&key["key"]), key["id"].clone())
    }

    async fn enrol(&self, id: &Value, role: Option<&str>) {
        if let Some(role) = role {
            self.admin.op("projects.add_member", self.in_project(json!({"user_id": id, "role": role}))).await;
        }
    }

    /// The admin of a new organization, and what `organizations.create` said of it.
    pub async fn stranger(&self) -> (Caller, Value) {
        let organization = self.service_role.op("organizations.create", json!({"name": "Others"})).await;
        (self.admin.with(&organization["token"]), organization)
    }

    pub async fn usage(&self) -> Value {
        self.admin.op("usage.current", json!({"organization_id": self.organization_id})).await
    }

    pub async fn metrics(&self, caller: &Caller) -> Reply {
        Reply::of(caller.credential.iter().fold(caller.get("/metrics"), RequestBuilder::bearer_auth)).await
    }

    pub async fn hashings(&self) -> u64 {
        let metrics = String::from_utf8(self.metrics(&self.admin).await.body.into()).unwrap();
        let value = metrics.lines().find_map(|line| line.strip_prefix("postern_password_hashings_total "));
        value.unwrap().parse().unwrap()
    }

    /// Runs SQL behind the server's back, and returns the first column of each row, which must be text.
    pub async fn sql(&self, statement: &str) -> Vec<String> {
        let statement = AssertSqlSafe(statement.to_owned());
        if let Some(url) = &self.postgres_url {
            let mut connection = PgConnection::connect(url).await.unwrap();
            return sqlx::query_scalar(statement).fetch_all(&mut connection).await.unwrap();
        }
        let postern_store::DatabaseUrl::Sqlite(file) = postern_store::DatabaseUrl::in_folder(self.folder.path()) else {
            panic!("the embedded store is SQLite");
        };
        let options = sqlx::sqlite::SqliteConnectOptions::new().filename(file).busy_timeout(MINUTE);
        let mut connection = SqliteConnection::connect_with(&options).await.unwrap();
        sqlx::query_scalar(statement).fetch_all(&mut connection).await.unwrap()
    }

    /// Where the file of this name is stored.
    pub async fn blob_path(&self, name: &str) -> PathBuf {
        let locations = self.sql(&format!("SELECT location FROM assets WHERE name = '{name}'")).await;
        self.folder.path().join("blobs").join(&locations[0])
    }

    pub fn blob_paths(&self) -> Vec<PathBuf> {
        let entries = |folder: PathBuf| folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
        entries(self.folder.path().join("blobs/objects")).flat_map(entries).collect()
    }

    pub fn blob_count(&self) -> usize {
        self.blob_paths().len()
    }

    /// All that the database holds, as someone who took a copy would see it.
    pub async fn dump(&self) -> Vec<u8> {
        if self.postgres_url.is_none() {
            let files = self.folder.path().read_dir().unwrap().map(|entry| entry.unwrap().path());
            // Closing a file drops this process's locks on it, so another process reads them.
            let cat = std::process::Command::new("cat").args(files.filter(|path| path.is_file())).output();
            return cat.unwrap().stdout;
        }
        let mut rows = Vec::new();
        for table in self.sql("SELECT tablename::text FROM pg_tables WHERE schemaname = 'public'").await {
            let escaped = "(SELECT set_config('bytea_output', 'escape', false)) AS setting";
            rows.extend(self.sql(&format!("SELECT whole::text FROM {escaped}, {table} AS whole")).await);
        }
        rows.concat().into_bytes()
    }
}
