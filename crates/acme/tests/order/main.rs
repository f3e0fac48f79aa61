//! The cause of a failed order, however an authority reports it. With Pebble, the way is left to chance.

mod server;

use parking_lot::Mutex;
use postern_acme::{Authority, Cause, Challenge, Failure, Keeper};
use serde_json::json;

use server::{CHAIN, DOMAIN, Report, Script, Server, Stray, WAIT, problem};

const REPORTS: [Report; 4] = [Report::AtOnce, Report::InChallenge, Report::InOrder, Report::Compound];
const SOUND: Script = Script { failing: &[], kind: "", report: Report::InOrder };
const BOTH: &[Challenge] = &[Challenge::TlsAlpn, Challenge::Http];

#[derive(Default)]
struct InMemory(Mutex<Option<Vec<u8>>>);

impl Keeper for InMemory {
    async fn save_account(&self, account: &[u8]) -> Result<(), Failure> {
        *self.0.lock() = Some(account.into());
        Ok(())
    }

    async fn publish_challenge(&self, _: &str) -> Result<(), Failure> {
        Ok(())
    }
}

impl InMemory {
    async fn order(&self, authority: &Authority, challenges: &[Challenge]) -> Result<String, Failure> {
        let account = self.0.lock().clone();
        authority.order(DOMAIN, challenges, account.as_deref(), self).await
    }
}

#[tokio::test]
async fn port_80_is_tried_when_443_fails() {
    for (report, kind) in REPORTS.into_iter().flat_map(|report| [(report, "unauthorized"), (report, "connection")]) {
        let (server, authority) = Server::start(Script { failing: &["/tls"], kind, report }).await;
        let ordered = InMemory::default().order(&authority, BOTH).await;
        assert!(ordered.as_ref().is_ok_and(|pem| pem.starts_with(CHAIN)), "{report:?}, {kind}: {ordered:?}");
        assert_eq!(server.made(), [1, 2], "{report:?}, {kind}");
    }
}

#[tokio::test]
async fn a_closed_port_is_named_and_costs_no_new_account() {
    for report in REPORTS {
        let (server, authority) = Server::start(Script { failing: &["/tls"], kind: "unauthorized", report }).await;
        let keeper = InMemory::default();
        for orders in 1..=2 {
            let failure = keeper.order(&authority, &[Challenge::TlsAlpn]).await.unwrap_err();
            assert_eq!((failure.cause, server.made()), (Cause::Validation, [1, orders]), "{report:?}: {failure}");
            assert!(failure.message.contains("port 443: the finding"), "{report:?}: {failure}");
        }
    }
}

#[tokio::test]
async fn a_domain_without_an_address_is_named_and_tried_on_one_port() {
    for report in REPORTS {
        let (server, authority) = Server::start(Script { failing: &["/tls", "/http"], kind: "dns", report }).await;
        let failure = InMemory::default().order(&authority, BOTH).await.unwrap_err();
        assert_eq!((failure.cause, server.made()), (Cause::Refusal, [1, 1]), "{report:?}: {failure}");
        assert!(failure.message.contains("DNS records"), "{report:?}: {failure}");
    }
}

#[tokio::test]
async fn a_refused_request_ends_the_attempt_and_keeps_its_cause_at_every_step() {
    let refusals = [
        (429, problem("rateLimited"), Cause::RateLimit),
        (429, json!("<html>"), Cause::RateLimit),
        (502, json!("<html>"), Cause::Outage),
        (403, problem("unauthorized"), Cause::Account),
        (404, problem("malformed"), Cause::Refusal),
    ];
    for path in ["/directory", "/nonce", "/new-order", "/authorization", "/tls", "/order", "/finalize"] {
        let is_signed = !matches!(path, "/directory" | "/nonce");
        for (status, body, cause) in refusals.iter().take(if is_signed { 5 } else { 3 }).cloned() {
            let (server, authority) = Server::start(SOUND).await;
            server.stray(Stray { path, after: 0, status, body });
            let failure = InMemory::default().order(&authority, BOTH).await.unwrap_err();
            let wait = (status == 429).then_some(WAIT);
            assert_eq!((failure.cause, failure.retry_after), (cause, wait), "{status} at {path}: {failure}");
        }
    }
}

#[tokio::test]
async fn only_a_rate_limit_outweighs_a_failed_check() {
    for (status, orders) in [(429, 1), (500, 2)] {
        let (server, authority) = Server::start(Script { failing: &["/tls"], kind: "unauthorized", ..SOUND }).await;
        server.stray(Stray { path: "/authorization", after: 1, status, body: json!("") });
        let failure = InMemory::default().order(&authority, BOTH).await.err();
        assert_eq!(failure.map(|failure| failure.cause), (status == 429).then_some(Cause::RateLimit));
        assert_eq!(server.made(), [1, orders]);
    }
}

#[tokio::test]
async fn only_a_refused_account_is_replaced() {
    let invalid = json!({"status": "invalid", "error": problem("unauthorized"), "authorizations": [], "finalize": ""});
    let cases = [
        (Stray { path: "/tls", after: 0, status: 403, body: problem("unauthorized") }, None, 2),
        (Stray { path: "/tls", after: 0, status: 400, body: problem("badNonce") }, None, 1),
        (Stray { path: "/order", after: 1, status: 200, body: invalid }, Some(Cause::Refusal), 1),
    ];
    for (stray, cause, accounts) in cases {
        let ((server, authority), keeper) = (Server::start(SOUND).await, InMemory::default());
        keeper.order(&authority, BOTH).await.unwrap();
        server.stray(stray);
        let failure = keeper.order(&authority, BOTH).await.err();
        assert_eq!((failure.map(|failure| failure.cause), server.made()[0]), (cause, accounts));
    }
}
