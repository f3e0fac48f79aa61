//! Keeping a certificate from an ACME authority fresh, together with the other instances.

use std::sync::Arc;

use anyhow::{Result, bail};
use futures_util::future::BoxFuture;
use postern_acme::{Authority, Cause, Challenge, Failure, Keeper};
use postern_engine::Engine;
use postern_engine::certificates::{CertificateClaim, SharedCertificate};
use postern_http::Certificates;
use postern_kernel::Problem;
use time::Duration;
use tokio::sync::watch;
use tokio::time::sleep;
use tokio_rustls::rustls::sign::CertifiedKey;
use tokio_util::sync::CancellationToken;

use super::pair::Pair;

/// Bounds on the time between two looks at the store.
const SOON: Duration = Duration::SECOND;
const LATER: Duration = Duration::MINUTE;

#[derive(Default)]
struct Status {
    pair: Option<Pair>,
    error: Option<String>,
}

pub struct Renewal {
    domain: String,
    authority: Authority,
    shared: Arc<SharedCertificate>,
    status: watch::Sender<Status>,
}

impl Renewal {
    /// With the certificate that the store holds, if any, and the right to order if that is due.
    pub async fn open(domain: String, authority: Authority, engine: &Engine) -> (Arc<Self>, Option<CertificateClaim>) {
        let shared = engine.shared_certificate(&domain, authority.directory());
        let renewal = Self { domain, authority, shared, status: watch::Sender::default() };
        // Whoever restarts has likely mended something. A store that is down shows in the first round.
        let claim = renewal.shared.claim_early().await.ok().flatten();
        let _ = renewal.look().await;
        (Arc::new(renewal), claim)
    }

    /// Waits for a certificate that is valid, or for an order to fail.
    pub async fn certified(&self) -> Result<()> {
        if !self.is_valid(&self.status.borrow()) {
            eprintln!("Getting a certificate for {}.", self.domain);
        }
        let mut changes = self.status.subscribe();
        let status = changes.wait_for(|status| self.is_valid(status) || status.error.is_some()).await?;
        match &status.error {
            Some(error) if !self.is_valid(&status) => bail!("cannot get a certificate for {}: {error}", self.domain),
            _ => Ok(()),
        }
    }

    pub async fn http_answer(&self, token: &str) -> Option<String> {
        postern_acme::http_answer(token, self.shared.challenge().await.ok()??)
    }

    pub async fn run(
        self: Arc<Self>,
        mut claim: Option<CertificateClaim>,
        challenges: &[Challenge],
        stop: CancellationToken,
    ) {
        while claim.is_some() || !stop.is_cancelled() {
            let pause = self.round(claim.take(), challenges, &stop).await.unwrap_or_else(|problem| {
                let error = store_failure(problem).message;
                tracing::warn!(error, "cannot look after the certificate");
                self.status.send_modify(|status| status.error = Some(error));
                SOON * 5
            });
            stop.run_until_cancelled(sleep(pause.unsigned_abs())).await;
        }
    }

    fn is_valid(&self, status: &Status) -> bool {
        status.pair.as_ref().is_some_and(|pair| pair.expires_at > self.shared.now())
    }

    /// Takes up what any instance has saved. Returns the time until an order is due.
    async fn look(&self) -> Result<Duration, Problem> {
        let state = self.shared.state().await?;
        let pair = state.pair.and_then(|pem| Pair::from_pem(&pem, &pem).ok());
        self.status.send_modify(|status| {
            if let Some(pair) = pair.filter(|new| status.pair.as_ref().is_none_or(|old| old.key.cert != new.key.cert)) {
                tracing::info!(domain = self.domain, expires_at = %pair.expires_at, "serving a new certificate");
                status.pair = Some(pair);
            }
            status.error = state.error;
        });
        Ok(state.due_in)
    }

    /// Returns the time until the next round.
    async fn round(
        &self,
        claim: Option<CertificateClaim>,
        challenges: &[Challenge],
        stop: &CancellationToken,
    ) -> Result<Duration, Problem> {
        if let Some(claim) = claim {
            return self.order(&claim, challenges, stop).await.map(|()| Duration::ZERO);
        }
        let Some(due_in) = stop.run_until_cancelled(self.look()).await.transpose()? else { return Ok(Duration::ZERO) };
        if !due_in.is_positive()
            && let Some(claim) = self.shared.claim().await?
        {
            return self.order(&claim, challenges, stop).await.map(|()| Duration::ZERO);
        }
        let renew_at = self.status.borrow().pair.as_ref().map(Pair::renew_at);
        // Once it is time to renew, another instance may save a certificate at any moment.
        Ok(if renew_at.is_some_and(|time| time > self.shared.now()) { due_in.clamp(SOON, LATER) } else { SOON })
    }

    async fn order(
        &self,
        claim: &CertificateClaim,
        challenges: &[Challenge],
        stop: &CancellationToken,
    ) -> Result<(), Problem> {
        tracing::info!(domain = self.domain, "ordering a certificate");
        let keeper = InStore(claim);
        let order = self.authority.order(&self.domain, challenges, claim.account.as_deref(), &keeper);
        let Some(ordered) = stop.run_until_cancelled(order).await else { return claim.release().await };
        let failure = match ordered.and_then(|pem| self.check(pem)) {
            Ok((pem, pair)) => loop {
                // Until the store takes it, since authorities ration certificates.
                let saved = claim.succeed(pem.as_bytes(), pair.renew_at()).await;
                if saved.is_ok() || stop.run_until_cancelled(sleep(SOON.unsigned_abs())).await.is_none() {
                    return saved;
                }
            },
            Err(failure) => failure,
        };
        let asked = failure.retry_after.and_then(|wait| Duration::try_from(wait).ok());
        let refused_for = asked.or((failure.cause == Cause::RateLimit).then_some(Duration::HOUR));
        let pause = pause_after(failure.cause, claim.failures);
        let error = match refused_for {
            Some(span) => format!("{failure}; it takes no order before {}", self.shared.now() + span),
            None => failure.message,
        };
        let next_try = self.shared.now() + pause.max(refused_for.unwrap_or_default());
        tracing::error!(domain = self.domain, error, %next_try, "cannot get a certificate");
        claim.fail(&error, pause, refused_for).await
    }

    fn check(&self, pem: String) -> Result<(String, Pair), Failure> {
        let unusable =
            |fault| Failure::new(Cause::Refusal, format!("the authority's certificate is of no use: {fault}"));
        let pair = Pair::from_pem(pem.as_bytes(), pem.as_bytes()).map_err(|error| unusable(error.to_string()))?;
        // Else it would be ordered again without a pause.
        if pair.renew_at() <= self.shared.now() {
            return Err(unusable(format!("it expires at {}: check this machine's clock", pair.expires_at)));
        }
        Ok((pem, pair))
    }
}

/// An attempt can fail two validations. Let's Encrypt allows five at once, and then one every 12 minutes.
fn pause_after(cause: Cause, earlier_failures: u32) -> Duration {
    let (first, longest) = match cause {
        Cause::Outage => (Duration::seconds(5), Duration::minutes(30)),
        _ => (Duration::minutes(5), Duration::hours(6)),
    };
    (first * 3_u32.pow(earlier_failures.min(8))).min(longest)
}

impl Certificates for Renewal {
    fn current(&self) -> Option<Arc<CertifiedKey>> {
        self.status.borrow().pair.as_ref().map(|pair| Arc::clone(&pair.key))
    }

    fn for_challenge<'a>(&'a self, domain: &'a str) -> BoxFuture<'a, Option<CertifiedKey>> {
        Box::pin(async move {
            if !domain.eq_ignore_ascii_case(&self.domain) {
                return None;
            }
            postern_acme::tls_answer(&self.domain, &self.shared.challenge().await.ok()??)
        })
    }
}

struct InStore<'a>(&'a CertificateClaim);

impl Keeper for InStore<'_> {
    async fn save_account(&self, account: &[u8]) -> Result<(), Failure> {
        self.0.save_account(account).await.map_err(store_failure)
    }

    async fn publish_challenge(&self, key_authorization: &str) -> Result<(), Failure> {
        self.0.publish_challenge(key_authorization).await.map_err(store_failure)
    }
}

fn store_failure(problem: Problem) -> Failure {
    Failure::new(Cause::Outage, problem.cause().map_or_else(|| problem.to_string(), String::from))
}
