//! An authority on loopback that answers as a script says. It checks no signature and calls nobody.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use http::{Request, Response};
use http_body_util::{BodyExt, Full};
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper_util::rt::TokioIo;
use parking_lot::Mutex;
use postern_acme::Authority;
use serde_json::{Value, json};
use tokio::net::TcpListener;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::ServerConfig;
use tokio_rustls::rustls::crypto::aws_lc_rs;
use tokio_rustls::rustls::pki_types::PrivatePkcs8KeyDer;

pub const DOMAIN: &str = "share.postern.test";
pub const CHAIN: &str = "the chain";
/// What it asks for with a 429.
pub const WAIT: Duration = Duration::from_secs(7200);

/// How the authority makes a failed challenge known.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Report {
    /// In its answer to the request for a check, and in the challenge.
    AtOnce,
    InChallenge,
    InOrder,
    /// In the order, as the one part of a compound problem.
    Compound,
}

#[derive(Clone, Copy)]
pub struct Script {
    /// The paths of the challenges that fail: `/tls`, `/http`.
    pub failing: &'static [&'static str],
    /// The type of their problem.
    pub kind: &'static str,
    pub report: Report,
}

/// An answer in place of the usual one.
pub struct Stray {
    pub path: &'static str,
    /// How many requests for that path it lets pass first.
    pub after: usize,
    pub status: u16,
    pub body: Value,
}

pub fn problem(kind: &str) -> Value {
    json!({"type": format!("urn:ietf:params:acme:error:{kind}"), "detail": "the finding"})
}

#[derive(Default)]
struct State {
    stray: Option<Stray>,
    accounts: usize,
    orders: usize,
    /// Whether the latest order's challenge passed, once it is checked.
    passed: Option<bool>,
    finalized: bool,
}

pub struct Server {
    origin: String,
    script: Script,
    state: Mutex<State>,
}

impl Server {
    pub async fn start(script: Script) -> (Arc<Self>, Authority) {
        let own = rcgen::generate_simple_self_signed(["127.0.0.1".into()]).unwrap();
        let key = PrivatePkcs8KeyDer::from(own.signing_key.serialize_der()).into();
        let config = ServerConfig::builder_with_provider(Arc::new(aws_lc_rs::default_provider()));
        let config = config.with_safe_default_protocol_versions().unwrap().with_no_client_auth();
        let tls = TlsAcceptor::from(Arc::new(config.with_single_cert(vec![own.cert.der().clone()], key).unwrap()));
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let origin = format!("https://{}", listener.local_addr().unwrap());
        let authority = Authority::new(&format!("{origin}/directory"), None, Some(own.cert.pem().as_bytes())).unwrap();
        let server = Arc::new(Self { origin, script, state: Mutex::default() });
        tokio::spawn(Arc::clone(&server).accept(listener, tls));
        (server, authority)
    }

    /// It is given once.
    pub fn stray(&self, stray: Stray) {
        self.state.lock().stray = Some(stray);
    }

    /// How many accounts and orders it has made.
    pub fn made(&self) -> [usize; 2] {
        let state = self.state.lock();
        [state.accounts, state.orders]
    }

    async fn accept(self: Arc<Self>, listener: TcpListener, tls: TlsAcceptor) {
        while let Ok((socket, _)) = listener.accept().await {
            let (server, socket) = (Arc::clone(&self), tls.accept(socket).await.unwrap());
            let service = hyper::service::service_fn(move |request| Arc::clone(&server).respond(request));
            tokio::spawn(http1::Builder::new().serve_connection(TokioIo::new(socket), service));
        }
    }

    async fn respond(self: Arc<Self>, request: Request<Incoming>) -> Result<Response<Full<Bytes>>, Infallible> {
        let (head, body) = request.into_parts();
        body.collect().await.unwrap();
        let (status, body) = self.answer(head.uri.path());
        let location = self.url(if head.uri.path() == "/new-account" { "/account" } else { "/order" });
        let response = Response::builder().status(status).header("replay-nonce", "n").header("location", location);
        let response = if status == 429 { response.header("retry-after", WAIT.as_secs()) } else { response };
        Ok(response.body(body.as_str().map_or_else(|| body.to_string(), String::from).into()).unwrap())
    }

    fn url(&self, path: &str) -> String {
        format!("{}{path}", self.origin)
    }

    fn answer(&self, path: &str) -> (u16, Value) {
        let (Script { failing, kind, report }, mut state) = (self.script, self.state.lock());
        if let Some(Stray { status, body, .. }) = state.stray.take_if(|stray| stray.path == path && stray.after == 0) {
            return (status, body);
        }
        state.stray.iter_mut().filter(|stray| stray.path == path).for_each(|stray| stray.after -= 1);
        match path {
            "/new-account" => state.accounts += 1,
            "/new-order" => (state.orders, state.passed, state.finalized) = (state.orders + 1, None, false),
            "/tls" | "/http" => state.passed = Some(!failing.contains(&path)),
            "/finalize" => state.finalized = true,
            _ => {}
        }
        let failed = state.passed == Some(false);
        let mut finding = problem(if report == Report::Compound { "compound" } else { kind });
        if report == Report::Compound {
            finding["subproblems"] = json!([problem(kind)]);
        }
        let error_for = |reports: &[Report]| (failed && reports.contains(&report)).then(|| finding.clone());
        let status = state.passed.map_or("pending", |passed| if passed { "valid" } else { "invalid" });
        let challenge = |path, error| {
            let kind = if path == "/tls" { "tls-alpn-01" } else { "http-01" };
            json!({"type": kind, "url": self.url(path), "token": "t", "status": status, "error": error})
        };
        let body = match path {
            "/directory" => json!({
                "newNonce": self.url("/nonce"),
                "newAccount": self.url("/new-account"),
                "newOrder": self.url("/new-order"),
            }),
            "/nonce" | "/new-account" => json!({}),
            "/authorization" => {
                let error = error_for(&[Report::AtOnce, Report::InChallenge]);
                let challenges = ["/tls", "/http"].map(|path| challenge(path, error.clone()));
                json!({"identifier": {"type": "dns", "value": DOMAIN}, "status": status, "challenges": challenges})
            }
            "/tls" | "/http" => challenge(path, error_for(&[Report::AtOnce])),
            "/certificate" => json!(CHAIN),
            _ => json!({
                "status": if status == "valid" && !state.finalized { "ready" } else { status },
                "error": error_for(&[Report::InOrder, Report::Compound]),
                "authorizations": [self.url("/authorization")],
                "finalize": self.url("/finalize"),
                "certificate": self.url("/certificate"),
            }),
        };
        (200, body)
    }
}
