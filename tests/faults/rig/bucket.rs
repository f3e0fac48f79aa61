//! Buckets on moto, an S3-compatible server that all tests share.

use std::net::{SocketAddr, TcpStream};
use std::process::{Child, Command, Stdio};
use std::sync::{LazyLock, Mutex};

use reqwest::Method;

use super::proxy::Proxy;
use super::{Caller, Reply, free_port, required_variable, wait_until};

/// A static is never dropped, so a shell ends the server once its input closes with this program.
static MOTO: LazyLock<(SocketAddr, Mutex<Child>)> = LazyLock::new(|| {
    let address = SocketAddr::from(([127, 0, 0, 1], free_port()));
    let script = r#"exec 3<&0; (read -r _ <&3; kill $$) & exec "$0" -m moto.server -H 127.0.0.1 -p "$1""#;
    let mut command = Command::new("sh");
    command.args(["-c", script, &required_variable("POSTERN_PYTHON"), &address.port().to_string()]);
    let server = command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    (address, Mutex::new(server))
});

/// moto checks no signature, but takes a request without one for a stranger's.
const SIGNATURE: &str = "AWS4-HMAC-SHA256 Credential=test/20260101/us-east-1/s3/aws4_request, Signature=none";

pub struct Bucket {
    name: String,
    /// The way by which instances reach it.
    pub proxy: Proxy,
}

impl Bucket {
    pub async fn new() -> Self {
        let (address, server) = &*MOTO;
        wait_until("moto serves", async || {
            let ended = server.lock().unwrap().try_wait().unwrap();
            assert_eq!(ended, None, "$POSTERN_PYTHON cannot run moto.server: it needs moto[s3], flask and flask-cors");
            TcpStream::connect(address).is_ok()
        })
        .await;
        let bucket = Self { name: format!("test-{}", uuid::Uuid::new_v4()), proxy: Proxy::to(*address).await };
        bucket.ask(Method::PUT, "", &[]).await;
        bucket
    }

    pub fn url(&self, key: &str) -> String {
        format!("s3://{}/{key}", self.name)
    }

    pub async fn put(&self, key: &str, bytes: &[u8]) {
        self.ask(Method::PUT, &format!("/{key}"), bytes).await;
    }

    pub async fn delete(&self, key: &str) {
        self.ask(Method::DELETE, &format!("/{key}"), &[]).await;
    }

    /// Of the files that Postern has stored.
    pub async fn keys(&self) -> Vec<String> {
        self.list("?list-type=2&prefix=postern/objects/").await
    }

    pub async fn unfinished_uploads(&self) -> Vec<String> {
        self.list("?uploads").await
    }

    async fn list(&self, query: &str) -> Vec<String> {
        let listing = self.ask(Method::GET, query, &[]).await;
        listing.split("<Key>").skip(1).map(|rest| rest.split_once('<').unwrap().0.into()).collect()
    }

    async fn ask(&self, method: Method, rest: &str, body: &[u8]) -> String {
        let moto = Caller { base_url: format!("http://{}", MOTO.0), credential: None };
        let request = moto.request(method, &format!("/{}{rest}", self.name)).header("authorization", SIGNATURE);
        let reply = Reply::of(request.header("content-type", "application/octet-stream").body(body.to_vec())).await;
        assert!([200, 204].contains(&reply.status), "{:?}", reply.body);
        String::from_utf8(reply.body.into()).unwrap()
    }
}
