//! HTTPS that needs no service: certificates from files, handshakes, and an authority that refuses.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use postern_http::{Body, HttpResponse, Incoming, Service, respond};
use reqwest::Version;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio_rustls::rustls::crypto::aws_lc_rs;
use tokio_rustls::rustls::pki_types::PrivateKeyDer;
use tokio_rustls::rustls::sign::CertifiedKey;
use tokio_util::sync::CancellationToken;

use crate::harness::program::{Home, Outcome, POSTERN};
use crate::harness::*;

const FILES: [(&str, &str); 2] = [("POSTERN_TLS_CERT", "cert.pem"), ("POSTERN_TLS_KEY", "key.pem")];

struct Pair(rcgen::CertifiedKey<rcgen::KeyPair>);

impl Pair {
    fn new() -> Self {
        Self(rcgen::generate_simple_self_signed(["127.0.0.1".into()]).unwrap())
    }

    fn written_to(home: &Home) -> Self {
        let pair = Self::new();
        home.write("cert.pem", pair.0.cert.pem());
        home.write("key.pem", pair.0.signing_key.serialize_pem());
        pair
    }

    /// Trusts this certificate alone.
    fn client(&self) -> reqwest::ClientBuilder {
        reqwest::Client::builder()
            .no_proxy()
            .tls_certs_only([reqwest::Certificate::from_der(self.0.cert.der()).unwrap()])
    }

    async fn is_served_at(&self, admin: &Caller) -> bool {
        let url = format!("{}/healthz", admin.base_url.replace("http:", "https:"));
        self.client().build().unwrap().get(url).send().await.is_ok()
    }
}

#[tokio::test]
async fn both_versions_of_http_are_served_and_plain_http_is_told_so() {
    let home = Home::new();
    let pair = Pair::written_to(&home);
    let (server, admin) = home.serve(&FILES).await;
    let base_url = admin.base_url.replace("http:", "https:");
    for (client, version) in [(pair.client(), Version::HTTP_2), (pair.client().http1_only(), Version::HTTP_11)] {
        let response = client.build().unwrap().get(format!("{base_url}/openapi.json")).send().await.unwrap();
        assert_eq!(response.version(), version);
        assert_eq!(response.json::<Value>().await.unwrap()["servers"][0]["url"], base_url);
    }
    let plain = Reply::of(admin.get("/healthz")).await;
    assert!(plain.status == 400 && String::from_utf8_lossy(&plain.body).contains("https://"));
    server.terminate().await;
}

#[tokio::test]
async fn browsers_are_told_to_keep_to_https_where_the_name_is_posterns_own() {
    for (setting, is_strict) in [
        (("POSTERN_DOMAIN", "share.example.org"), true),
        (("POSTERN_PUBLIC_URL", "https://share.example.org"), true),
        (("POSTERN_PUBLIC_URL", "https://example.org:8443"), false),
        (("POSTERN_PUBLIC_URL", "https://example.org/share"), false),
        (("POSTERN_PUBLIC_URL", "https://localhost"), false),
    ] {
        let home = Home::new();
        let client = Pair::written_to(&home).client().build().unwrap();
        let ports = [("POSTERN_LISTEN", "127.0.0.1:0"), ("POSTERN_HTTP_LISTEN", "off")];
        let (server, admin) = home.serve(&[&FILES[..], &ports, &[setting]].concat()).await;
        for path in ["/healthz", "/s/a-token", "/absent"] {
            let response = client.get(admin.base_url.replace("http:", "https:") + path).send().await.unwrap();
            let policy = response.headers().get("strict-transport-security").map(|value| value.to_str().unwrap());
            assert_eq!(policy, is_strict.then_some("max-age=31536000"), "{setting:?}");
        }
        drop(client);
        server.terminate().await;
    }
}

#[tokio::test]
async fn changed_files_are_served_once_they_are_a_whole_pair() {
    let home = Home::new();
    let (old, new) = (Pair::written_to(&home), Pair::new());
    let (_server, admin) = home.serve(&FILES).await;
    let (chain, key) = (new.0.cert.pem(), new.0.signing_key.serialize_pem());
    let steps = [
        ("cert.pem", &chain[..200], "the certificate is not whole"),
        ("cert.pem", &chain, "not that of the first certificate"),
        ("key.pem", &key[..100], "the private key is not whole"),
    ];
    let log = || String::from_utf8(home.read("postern.log")).unwrap();
    for (file, text, complaint) in steps {
        home.write(file, text);
        eventually(complaint, async || log().contains(complaint).then_some(())).await;
        assert!(old.is_served_at(&admin).await);
    }
    home.write("key.pem", format!("\u{feff}{}", key.replace('\n', "\r\n")));
    eventually("the new pair is served", async || new.is_served_at(&admin).await.then_some(())).await;
    assert!(!log().contains(&key[30..60]));
}

#[tokio::test]
async fn settings_that_cannot_work_stop_the_start() {
    let (home, taken) = (Home::new(), std::net::TcpListener::bind("127.0.0.1:0").unwrap());
    let taken = taken.local_addr().unwrap().to_string();
    Pair::written_to(&home);
    let cases = [
        (["--tls-key", ""], "go together"),
        (["--tls-key", "absent.pem"], "cannot read absent.pem"),
        (["--tls-cert", "key.pem"], "the certificate is not"),
        (["--domain", "share.postern.test:8443"], "no port or path"),
        (["--public-url", "http://share.postern.test"], "must start with https://"),
        (["--http-listen", &taken], "--http-listen"),
    ];
    for (flags, advice) in cases {
        let mut serve = home.command(POSTERN, &["serve"]);
        serve.args(flags).envs(FILES).env("POSTERN_ACME_DIRECTORY", format!("https://{taken}/dir"));
        Outcome::of(&mut serve, b"").await.failed(1, advice);
    }
}

struct Fixed(Arc<CertifiedKey>);

impl postern_http::Certificates for Fixed {
    fn current(&self) -> Option<Arc<CertifiedKey>> {
        Some(Arc::clone(&self.0))
    }
}

/// A listener with TLS, and the pair that it shows.
async fn listen(service: impl Service, limits: postern_http::Limits) -> (std::net::SocketAddr, Pair) {
    let (pair, listener) = (Pair::new(), TcpListener::bind("127.0.0.1:0").await.unwrap());
    let (address, key) =
        (listener.local_addr().unwrap(), PrivateKeyDer::Pkcs8(pair.0.signing_key.serialize_der().into()));
    let key = CertifiedKey::from_der(vec![pair.0.cert.der().clone()], key, &aws_lc_rs::default_provider()).unwrap();
    let tls = postern_http::Tls::new(Arc::new(Fixed(key.into()))).unwrap();
    tokio::spawn(postern_http::serve_tls(listener, tls, service, limits, CancellationToken::new()));
    (address, pair)
}

/// An authority that has its directory, and refuses all else.
struct Rationing(Arc<std::sync::atomic::AtomicU32>);

impl Service for Rationing {
    async fn respond(&self, request: Incoming) -> HttpResponse {
        let url = format!("https://{}/other", request.head.uri.authority().unwrap());
        let mut response = match request.head.method.as_str() {
            "GET" => respond::json(&json!({"newNonce": url, "newAccount": url, "newOrder": url})),
            "HEAD" => respond::content(200, "text/plain", Body::empty()),
            _ => {
                self.0.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
                let problem = json!({"type": "urn:ietf:params:acme:error:rateLimited", "detail": "too many"});
                respond::content(429, "application/problem+json", Bytes::from(problem.to_string()))
            }
        };
        respond::set(&mut response, "replay-nonce", "bm9uY2U");
        respond::set(&mut response, "retry-after", "86400");
        response
    }
}

#[tokio::test]
async fn a_rate_limit_is_named_and_outlasts_a_restart() {
    let (home, refusals) = (Home::new(), Arc::default());
    let (address, pair) = listen(Rationing(Arc::clone(&refusals)), Default::default()).await;
    home.write("root.pem", pair.0.cert.pem());
    let directory = format!("https://{address}/dir");
    let share = ["share", "--sample", "--acme-directory", &directory, "--acme-root", "root.pem"];
    let share = [&share[..], &["--domain", "share.postern.test", "--http-listen", "off"]].concat();
    let tomorrow = (postern_store::Timestamp::now() + time::Duration::DAY).to_string();
    for _ in 0..2 {
        let outcome = home.postern(&share).await;
        outcome.failed(1, "rate limit is reached (too many)");
        let named = outcome.stderr.rsplit("no order before ").next().unwrap();
        assert!(named[..19] >= tomorrow[..19], "{named}");
    }
    assert_eq!(refusals.load(std::sync::atomic::Ordering::Relaxed), 1);
}

#[tokio::test]
async fn a_handshake_takes_a_connection_and_cannot_keep_it() {
    let limits = postern_http::Limits { connections: 1, idle_timeout: Duration::from_secs(3), ..Default::default() };
    let (address, pair) = listen(Rationing(Arc::default()), limits).await;
    let request = pair.client().build().unwrap().get(format!("https://{address}/"));
    let mut stalled = TcpStream::connect(address).await.unwrap();
    stalled.write_all(&[22, 3, 1]).await.unwrap();
    assert!(request.try_clone().unwrap().send().await.is_err());
    let ended = tokio::time::timeout(Duration::from_secs(30), stalled.read_to_end(&mut Vec::new())).await.is_ok();
    assert!(ended);
    eventually("there is room again", async || request.try_clone().unwrap().send().await.ok()).await;
}
