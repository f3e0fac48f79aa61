//! Idempotency records, shared by all instances.
//!
//! The first call takes a lease on its key, keeps it alive while it works, and stores its response in its own
//! transaction. Response and fingerprint are keyed by the caller's credential, which the store does not hold.

use std::sync::Arc;

use postern_kernel::{IdempotentCall, Problem, Reservation, Result};
use postern_store::{Replay, Timestamp, Tx, new_id};
use serde_json::Value;
use time::Duration;
use tokio_util::task::AbortOnDropHandle;

use crate::secrets::{Sealer, digest};
use crate::state::Postern;
use crate::work::keep_renewing;
use crate::writer::Writer;

const KEEP: Duration = Duration::hours(24);
const LEASE: Duration = Duration::seconds(6);
const POLL: std::time::Duration = std::time::Duration::from_millis(40);
const PATIENCE: std::time::Duration = std::time::Duration::from_secs(60);
const PURPOSE: &str = "replay";

/// Names the record that a call holds.
struct Holding {
    writer: Writer,
    id: String,
    holder: String,
}

pub struct Lease {
    holding: Arc<Holding>,
    sealer: Sealer,
    _renewal: AbortOnDropHandle<()>,
}

pub async fn reserve(app: &Postern, call: IdempotentCall<'_>) -> Result<Reservation<Lease>> {
    let name = digest(blake3::Hasher::new(), &[call.principal_id, call.operation, call.key].map(str::as_bytes));
    let id = blake3::Hash::from(name).to_hex().to_string();
    let secret = call.credential.map_or(app.installation.secret.as_slice(), str::as_bytes);
    let sealer = Sealer::derived("postern 2026 replay response", &[secret, &name]);
    let fingerprint = blake3::Hasher::new_derive_key("postern 2026 replay fingerprint");
    let fingerprint = digest(fingerprint, &[secret, &name, call.canonical_input.as_bytes()]).to_vec();

    let writer = app.writer_for(call.operation);
    let started = std::time::Instant::now();
    while started.elapsed() < PATIENCE {
        let now = app.now();
        match app.store.get::<Replay>(&id).await?.filter(|replay| now < replay.expires_at) {
            Some(first) if first.fingerprint != fingerprint => {
                return Err(Problem::conflict(
                    "idempotency_conflict",
                    "This Idempotency-Key was used with another body",
                ));
            }
            Some(Replay { sealed_response: Some(sealed), .. }) if sealed.is_empty() => {
                return Err(Problem::new(404, "not_found", "What the first call made has been erased"));
            }
            Some(Replay { sealed_response: Some(sealed), .. }) => {
                let response = sealer.open(PURPOSE, &sealed).and_then(|json| serde_json::from_slice(&json).ok());
                return response.map(Reservation::Replay).ok_or_else(|| Problem::internal("unreadable replay record"));
            }
            Some(_) => tokio::time::sleep(POLL).await,
            None => {
                let (holder, fingerprint) = (new_id(), fingerprint.clone());
                let claim = Replay {
                    id: id.clone(),
                    holder,
                    fingerprint,
                    sealed_response: None,
                    subject_id: None,
                    expires_at: now + LEASE,
                };
                let mut tx = writer.begin().await?;
                let claimed = tx.claim_replay(&claim, now).await?;
                tx.commit().await?;
                if claimed {
                    let holding = Holding { writer, id, holder: claim.holder };
                    return Ok(Reservation::Fresh(Lease::kept_alive(app, holding, sealer)));
                }
            }
        }
    }
    Err(in_progress())
}

fn in_progress() -> Problem {
    Problem::unavailable("idempotency_in_progress", "Another call with this Idempotency-Key is still at work")
}

impl Holding {
    async fn move_expiry(&self, expires_at: Timestamp) -> postern_store::Result<()> {
        let mut tx = self.writer.begin().await?;
        tx.update_replay(&self.id, &self.holder, None, expires_at).await?;
        tx.commit().await
    }
}

impl Lease {
    fn kept_alive(app: &Postern, holding: Holding, sealer: Sealer) -> Self {
        let (holding, clock) = (Arc::new(holding), app.clock.clone());
        let renewed = Arc::clone(&holding);
        // A renewal that is missed shows in `settle`.
        let renewal = keep_renewing(LEASE.unsigned_abs() / 3, move || {
            let (holding, until) = (Arc::clone(&renewed), clock.now() + LEASE);
            async move { holding.move_expiry(until).await }
        });
        Self { holding, sealer, _renewal: renewal }
    }

    /// Fails, and the work with it, if another call has taken the key over. The response is erased with `subject_id`.
    pub async fn settle(&self, tx: &mut Tx, response: &Value, subject_id: Option<&str>, now: Timestamp) -> Result<()> {
        let sealed = self.sealer.seal(PURPOSE, response.to_string().as_bytes());
        let held =
            tx.update_replay(&self.holding.id, &self.holding.holder, Some((&sealed, subject_id)), now + KEEP).await?;
        if held { Ok(()) } else { Err(in_progress()) }
    }

    pub async fn release(self) {
        // If this fails the lease runs out by itself.
        let _ = self.holding.move_expiry(Timestamp::from_micros(0)).await;
    }
}
