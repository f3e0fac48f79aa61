//! Idempotency records, shared by all instances.
//!
//! The first call takes a lease on its key, keeps it alive while it works, and stores its response in its own
//! transaction. Response and fingerprint are keyed by the caller's credential, which the store does not hold.

use postern_kernel::{IdempotentCall, Reservation};
use postern_store::{Replay, Store, Tx};
use serde_json::Value;
use time::Duration;
use tokio_util::task::AbortOnDropHandle;

use super::secrets::{Sealer, digest};
use crate::prelude::*;

const KEEP: Duration = Duration::hours(24);
const LEASE: Duration = Duration::seconds(6);
const POLL: std::time::Duration = std::time::Duration::from_millis(40);
const PATIENCE: std::time::Duration = std::time::Duration::from_secs(60);
const PURPOSE: &str = "replay";

pub struct Lease {
    id: String,
    holder: String,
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
            Some(Replay { sealed_response: Some(sealed), .. }) => {
                let response = sealer.open(PURPOSE, &sealed).and_then(|json| serde_json::from_slice(&json).ok());
                return response.map(Reservation::Replay).ok_or_else(|| Problem::internal("unreadable replay record"));
            }
            Some(_) => tokio::time::sleep(POLL).await,
            None => {
                let (holder, fingerprint) = (new_id(), fingerprint.clone());
                let claim =
                    Replay { id: id.clone(), holder, fingerprint, sealed_response: None, expires_at: now + LEASE };
                let mut tx = app.store.begin().await?;
                let claimed = tx.claim_replay(&claim, now).await?;
                tx.commit().await?;
                if claimed {
                    return Ok(Reservation::Fresh(Lease::kept_alive(app, id, claim.holder, sealer)));
                }
            }
        }
    }
    Err(in_progress())
}

fn in_progress() -> Problem {
    Problem::unavailable("idempotency_in_progress", "Another call with this Idempotency-Key is still at work")
}

async fn move_expiry(store: &Store, id: &str, holder: &str, expires_at: Timestamp) -> postern_store::Result<()> {
    let mut tx = store.begin().await?;
    tx.update_replay(id, holder, None, expires_at).await?;
    tx.commit().await
}

impl Lease {
    fn kept_alive(app: &Postern, id: String, holder: String, sealer: Sealer) -> Self {
        let (store, clock, names) = (app.store.clone(), app.clock.clone(), (id.clone(), holder.clone()));
        let renewal = tokio::spawn(async move {
            loop {
                tokio::time::sleep(LEASE.unsigned_abs() / 3).await;
                let (store, (id, holder), until) = (store.clone(), names.clone(), clock.now() + LEASE);
                // Its own task, so that ending the renewals never cuts a transaction short. A miss shows in `settle`.
                let _ = tokio::spawn(async move { move_expiry(&store, &id, &holder, until).await }).await;
            }
        });
        Self { id, holder, sealer, _renewal: AbortOnDropHandle::new(renewal) }
    }

    /// Fails, and the work with it, if another call has taken the key over.
    pub async fn settle(&self, tx: &mut Tx, response: &Value, now: Timestamp) -> Result<()> {
        let sealed = self.sealer.seal(PURPOSE, response.to_string().as_bytes());
        let held = tx.update_replay(&self.id, &self.holder, Some(&sealed), now + KEEP).await?;
        if held { Ok(()) } else { Err(in_progress()) }
    }

    pub async fn release(self, app: &Postern) {
        // If this fails the lease runs out by itself.
        let _ = move_expiry(&app.store, &self.id, &self.holder, Timestamp::from_micros(0)).await;
    }
}
