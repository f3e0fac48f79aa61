//! The HTTPS certificate that instances share: its keys are sealed, and one instance orders at a time.

use std::sync::Arc;

use postern_kernel::{Problem, Result};
use postern_store::{Certificate, Store, Timestamp, new_id};
use time::Duration;
use tokio_util::task::AbortOnDropHandle;

use crate::clock::Clock;
use crate::secrets::Sealer;
use crate::work::{FreshReads, keep_renewing};

const CLAIM: Duration = Duration::seconds(15);
const RENEW_CLAIM_EVERY: std::time::Duration = std::time::Duration::from_secs(3);
const ACCOUNT: &str = "acme account";
const PAIR: &str = "certificate and key";

/// For one domain, from one authority.
pub struct SharedCertificate {
    id: String,
    store: Store,
    clock: Clock,
    sealer: Sealer,
    /// Anyone can ask for a challenge, so those who ask together share a read.
    challenges: FreshReads<String, Option<String>>,
}

pub struct CertificateState {
    /// The chain and its private key, in PEM.
    pub pair: Option<Vec<u8>>,
    /// Why the latest order failed, unless another has begun.
    pub error: Option<String>,
    /// Negative once an order is due.
    pub due_in: Duration,
}

impl SharedCertificate {
    pub(crate) fn new(id: String, store: Store, clock: Clock, secret: &[u8]) -> Arc<Self> {
        let reader = store.clone();
        let challenges = FreshReads::new(move |id: String| {
            let store = reader.clone();
            async move { Ok(store.get::<Certificate>(&id).await?.and_then(|record| record.challenge)) }
        });
        let sealer = Sealer::derived("postern 2026 certificates", &[secret, id.as_bytes()]);
        Arc::new(Self { id, store, clock, sealer, challenges })
    }

    pub fn now(&self) -> Timestamp {
        self.clock.now()
    }

    pub async fn state(&self) -> Result<CertificateState> {
        let record = self.store.get(&self.id).await?.unwrap_or_else(|| self.blank());
        Ok(CertificateState {
            pair: record.sealed_pair.and_then(|sealed| self.sealer.open(PAIR, &sealed)),
            error: record.error,
            due_in: record.due_at.date_time() - self.now().date_time(),
        })
    }

    /// The key authorization of the order under way, on any instance.
    pub async fn challenge(&self) -> Result<Option<String>> {
        self.challenges.read(self.id.clone()).await
    }

    /// None if no order is due, or another instance is at it.
    pub async fn claim(self: &Arc<Self>) -> Result<Option<CertificateClaim>> {
        self.claim_if(|record, now| record.due_at <= now).await
    }

    /// Also cuts short the pause after a failure, as far as the authority allows.
    pub async fn claim_early(self: &Arc<Self>) -> Result<Option<CertificateClaim>> {
        self.claim_if(|record, now| {
            record.due_at <= now || (record.error.is_some() && record.refused_until.is_none_or(|until| until <= now))
        })
        .await
    }

    async fn claim_if(
        self: &Arc<Self>,
        is_due: fn(&Certificate, Timestamp) -> bool,
    ) -> Result<Option<CertificateClaim>> {
        let holder = new_id();
        let claimed = self.change(|record, now| {
            is_due(record, now).then(|| {
                (record.holder, record.due_at) = (Some(holder.clone()), now + CLAIM);
                (record.error, record.challenge) = (None, None);
                (record.sealed_account.clone(), record.failures)
            })
        });
        let Some((sealed_account, failures)) = claimed.await? else { return Ok(None) };
        let (shared, renewer) = (Arc::clone(self), holder.clone());
        let renewals = keep_renewing(RENEW_CLAIM_EVERY, move || {
            let (shared, holder) = (Arc::clone(&shared), renewer.clone());
            async move { shared.change_as(&holder, |record, now| record.due_at = now + CLAIM).await }
        });
        Ok(Some(CertificateClaim {
            account: sealed_account.and_then(|sealed| self.sealer.open(ACCOUNT, &sealed)),
            failures: failures.try_into().unwrap_or_default(),
            shared: Arc::clone(self),
            holder,
            _renewals: renewals,
        }))
    }

    fn blank(&self) -> Certificate {
        Certificate {
            id: self.id.clone(),
            sealed_account: None,
            sealed_pair: None,
            challenge: None,
            holder: None,
            failures: 0,
            error: None,
            refused_until: None,
            due_at: Timestamp::from_micros(0),
        }
    }

    /// Writes nothing if `edit` returns nothing.
    async fn change<T>(&self, edit: impl FnOnce(&mut Certificate, Timestamp) -> Option<T>) -> Result<Option<T>> {
        let mut tx = self.store.begin().await?;
        tx.insert_if_new(&self.blank()).await?;
        let mut record = tx.lock(&self.id).await?.ok_or_else(|| Problem::not_found("Certificate"))?;
        let Some(output) = edit(&mut record, self.now()) else { return Ok(None) };
        tx.save(&record).await?;
        tx.commit().await?;
        Ok(Some(output))
    }

    async fn change_as(&self, holder: &str, edit: impl FnOnce(&mut Certificate, Timestamp)) -> Result<()> {
        let changed = self.change(|record, now| (record.holder.as_deref() == Some(holder)).then(|| edit(record, now)));
        changed.await?.ok_or_else(|| Problem::new(409, "order_taken_over", "Another instance took over the order"))
    }
}

/// The sole right to order. Dropped, it passes to any instance once the claim has run out.
pub struct CertificateClaim {
    /// As it was saved by an earlier order.
    pub account: Option<Vec<u8>>,
    /// Since the last success.
    pub failures: u32,
    shared: Arc<SharedCertificate>,
    holder: String,
    _renewals: AbortOnDropHandle<()>,
}

impl CertificateClaim {
    pub async fn save_account(&self, account: &[u8]) -> Result<()> {
        let sealed = self.shared.sealer.seal(ACCOUNT, account);
        self.shared.change_as(&self.holder, |record, _| record.sealed_account = Some(sealed)).await
    }

    pub async fn publish_challenge(&self, key_authorization: &str) -> Result<()> {
        self.shared.change_as(&self.holder, |record, _| record.challenge = Some(key_authorization.into())).await
    }

    /// Saves the pair even if the claim was lost meanwhile, since authorities ration certificates.
    pub async fn succeed(&self, pair: &[u8], renew_at: Timestamp) -> Result<()> {
        let sealed_pair = Some(self.shared.sealer.seal(PAIR, pair));
        let saved = self.shared.change(|record, _| {
            let sealed_account = record.sealed_account.take();
            *record = Certificate { sealed_account, sealed_pair, due_at: renew_at, ..self.shared.blank() };
            Some(())
        });
        saved.await.map(drop)
    }

    /// `refused_for` is what the authority asked for, and outlasts a restart. `pause` does not.
    pub async fn fail(&self, error: &str, pause: Duration, refused_for: Option<Duration>) -> Result<()> {
        let failed = self.shared.change_as(&self.holder, |record, now| {
            (record.holder, record.challenge) = (None, None);
            (record.error, record.failures) = (Some(error.into()), record.failures.saturating_add(1));
            record.refused_until = refused_for.map(|span| now + span);
            record.due_at = now + pause.max(refused_for.unwrap_or_default());
        });
        failed.await
    }

    /// Lets any instance start over at once.
    pub async fn release(&self) -> Result<()> {
        let release =
            |record: &mut Certificate, now| (record.holder, record.challenge, record.due_at) = (None, None, now);
        self.shared.change_as(&self.holder, release).await
    }
}
