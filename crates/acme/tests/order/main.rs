//! A failed challenge means the same however an authority reports it. With Pebble, the way is left to chance.

mod server;

use parking_lot::Mutex;
use postern_acme::{Authority, Cause, Challenge, Failure, Keeper};

use server::{CHAIN, DOMAIN, Report, Script, Server};

const REPORTS: [Report; 4] = [Report::AtOnce, Report::InChallenge, Report::InOrder, Report::BeforeAFault];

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
        let ordered = InMemory::default().order(&authority, &[Challenge::TlsAlpn, Challenge::Http]).await;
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
        let failure = InMemory::default().order(&authority, &[Challenge::TlsAlpn, Challenge::Http]).await.unwrap_err();
        assert_eq!((failure.cause, server.made()), (Cause::Refusal, [1, 1]), "{report:?}: {failure}");
        assert!(failure.message.contains("DNS records"), "{report:?}: {failure}");
    }
}

#[tokio::test]
async fn an_account_that_is_closed_during_an_order_is_named_and_replaced() {
    let script = Script { failing: &["/tls"], kind: "unauthorized", report: Report::AccountClosed };
    let ((server, authority), keeper) = (Server::start(script).await, InMemory::default());
    let failure = keeper.order(&authority, &[Challenge::TlsAlpn]).await.unwrap_err();
    assert_eq!(failure.cause, Cause::Account, "{failure}");
    assert!(keeper.order(&authority, &[Challenge::TlsAlpn]).await.unwrap().starts_with(CHAIN));
    assert_eq!(server.made(), [2, 3]);
}
