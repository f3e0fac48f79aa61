//! The state behind every operation.

use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;

use postern_kernel::{Problem, Result, Tier};
use postern_mail::Relay;
use postern_store::{Blobs, Installation, Store, Timestamp, Tx};

use crate::budgets::Budgets;
use crate::clock::Clock;
use crate::events::Event;
use crate::health::Health;
use crate::imagery::Imagery;
use crate::jobs::Jobs;
use crate::journal::Journal;
use crate::limits::LimitsCache;
use crate::lookups::Lookups;
use crate::metrics::Metrics;
use crate::passwords::{Attempts, Hasher};
use crate::previews::Previews;
use crate::secrets::Sealer;
use crate::settings::Settings;
use crate::storage::Storage;
use crate::traffic::RateLimiter;
use crate::use_stamps::UseStamps;
use crate::work::{Children, LargeValues, Turns, WorkQueue};
use crate::writer::Writer;

pub type Call = postern_kernel::Call<Postern>;

/// The kernel's [`Host`](postern_kernel::Host). It gives a handler the time and the public URL, and no record.
pub struct Postern {
    pub(crate) settings: Settings,
    pub(crate) store: Store,
    pub(crate) blobs: Blobs,
    pub(crate) storage: Storage,
    pub(crate) installation: Installation,
    pub(crate) clock: Clock,
    pub(crate) sealer: Sealer,
    pub(crate) hasher: Arc<Hasher>,
    pub(crate) attempts: Arc<Attempts>,
    pub(crate) rate_limiter: Arc<RateLimiter>,
    pub(crate) use_stamps: UseStamps,
    pub(crate) lookups: Lookups,
    pub(crate) limits: LimitsCache,
    pub(crate) large_values: LargeValues,
    pub(crate) children: Arc<Children>,
    pub(crate) imagery: Imagery,
    pub(crate) previews: Previews,
    pub(crate) ingest: WorkQueue,
    /// Organizations take turns at `ingest`.
    pub(crate) ingest_turns: Turns,
    pub(crate) relay: Option<Arc<Relay>>,
    pub(crate) jobs: Arc<Jobs>,
    pub(crate) journal: Arc<Journal>,
    pub(crate) budgets: Budgets,
    pub(crate) webhooks: postern_webhook::Sender,
    pub(crate) metrics: Metrics,
    pub(crate) health: Arc<Health>,
    /// The ids of the operations of that tier.
    pub(crate) destructive: HashSet<&'static str>,
    /// All that operations meter.
    pub(crate) units: BTreeSet<&'static str>,
}

/// A call's transaction, which only the engine can write to.
pub struct Transaction(pub(crate) Tx);

/// Begun on first use. Do slow work before asking for it.
pub(crate) async fn transaction(call: &mut Call) -> Result<&mut Tx> {
    require_audited(call)?;
    Ok(&mut call.transaction().await?.0)
}

/// For what begins to use an item, a collection or a document: fails if that has been deleted since the guard looked,
/// and keeps it from being pruned until the transaction ends.
pub(crate) async fn hold_target(tx: &mut Tx, target_id: &str) -> Result<()> {
    if tx.lock_target(target_id).await? { Ok(()) } else { Err(Problem::not_found("Target")) }
}

/// Queues an event in the call's transaction.
pub(crate) async fn emit(call: &mut Call, event: Event) -> Result<()> {
    let (request_id, now) = (call.request_id().to_owned(), call.host().now());
    event.emit(transaction(call).await?, &request_id, now).await
}

/// A read is not audited, so it may not write. Opening a link does, and shows in the link's own history.
pub(crate) fn require_audited(call: &Call) -> Result<()> {
    let operation = call.descriptor();
    if operation.tier == Tier::Read && !operation.public {
        Err(Problem::internal("a read tried to write"))
    } else {
        Ok(())
    }
}

/// The registry makes sure of this for a declared guard, but not for one that a handler checks by itself.
pub(crate) fn require_export(call: &Call) -> Result<()> {
    if call.descriptor().tier == Tier::ShareExport {
        Ok(())
    } else {
        Err(Problem::internal("only a share_export may export"))
    }
}

impl Postern {
    pub fn now(&self) -> Timestamp {
        self.clock.now()
    }

    /// An absolute URL under the public base. `path` starts with a slash.
    pub fn url(&self, path: &str) -> String {
        format!("{}{path}", self.settings.public_url)
    }

    pub fn sends_mail(&self) -> bool {
        self.relay.is_some() || self.settings.mail_sent_elsewhere
    }

    pub(crate) fn require_mail(&self) -> Result<()> {
        let detail = "This server has no mail relay: its operator must set POSTERN_SMTP_URL and POSTERN_MAIL_FROM";
        if self.sends_mail() { Ok(()) } else { Err(Problem::conflict("mail_not_configured", detail)) }
    }

    pub(crate) fn writer_for(&self, operation: &str) -> Writer {
        Writer { store: self.store.clone(), uses_reserve: self.destructive.contains(operation) }
    }
}
