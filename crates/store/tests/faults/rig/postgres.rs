//! New databases on the test server, and PgBouncer in front of one.

use std::fs::Permissions;
use std::net::{TcpListener, TcpStream};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Stdio;

use postern_store::{Result, Store};
use sqlx::{AssertSqlSafe, Connection, Executor, PgConnection};
use tempfile::TempDir;
use tokio::process::{Child, Command};
use url::Url;

use super::wait_until;

/// `clauses` follow `CREATE DATABASE` and the name.
pub async fn new_database(clauses: &str) -> Url {
    let server = std::env::var("POSTERN_TEST_POSTGRES").expect("`cargo xtask with-postgres` names a server");
    let (mut url, name) = (Url::parse(&server).unwrap(), format!("test_{}", uuid::Uuid::new_v4().simple()));
    connect(&url).await.execute(AssertSqlSafe(format!("CREATE DATABASE {name} {clauses}"))).await.unwrap();
    url.set_path(&name);
    url
}

pub async fn connect(url: &Url) -> PgConnection {
    PgConnection::connect(url.as_str()).await.unwrap()
}

pub async fn open(url: &str) -> Result<Store> {
    Store::open(&url.parse()?).await
}

pub struct PgBouncer {
    pub url: Url,
    _process: Child,
    _folder: TempDir,
}

impl PgBouncer {
    /// In session mode. With a certificate and its key, in PEM, it insists on TLS.
    pub async fn before(database: &Url, identity: Option<(String, String)>) -> Self {
        let folder = tempfile::tempdir().unwrap();
        std::fs::set_permissions(&folder, Permissions::from_mode(0o755)).unwrap();
        let write = |name: &str, text: &str| {
            std::fs::write(folder.path().join(name), text).unwrap();
            std::fs::set_permissions(folder.path().join(name), Permissions::from_mode(0o644)).unwrap();
        };
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let (host, server_port, user) = (database.host_str().unwrap(), database.port().unwrap(), database.username());
        let mut settings = format!(
            "[databases]\n* = host={host} port={server_port} user={user}\n[pgbouncer]\npool_mode = session\n\
             listen_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\nauth_type = any\n"
        );
        if let Some((certificate, key)) = identity {
            write("cert.pem", &certificate);
            write("key.pem", &key);
            settings +=
                "client_tls_sslmode = require\nclient_tls_cert_file = cert.pem\nclient_tls_key_file = key.pem\n";
        }
        // It will not run as root.
        if rustix::process::geteuid().is_root() {
            settings += "user = nobody\n";
        }
        write("pgbouncer.ini", &settings);
        // Debian keeps it off an ordinary user's PATH.
        let program = Some("/usr/sbin/pgbouncer").filter(|path| Path::new(path).exists()).unwrap_or("pgbouncer");
        let mut command = Command::new(program);
        command.arg("pgbouncer.ini").current_dir(&folder).stderr(Stdio::null()).kill_on_drop(true);
        let mut process = command.spawn().expect("PgBouncer is installed");
        wait_until("PgBouncer listens", async || {
            assert_eq!(process.try_wait().unwrap(), None, "PgBouncer has ended");
            TcpStream::connect(("127.0.0.1", port)).is_ok()
        })
        .await;
        let url = format!("postgres://{user}@127.0.0.1:{port}{}", database.path()).parse().unwrap();
        Self { url, _process: process, _folder: folder }
    }
}
