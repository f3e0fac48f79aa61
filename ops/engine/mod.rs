//! What the operations share: the application's state, and the rules that more than one of them applies.

pub mod access;
pub mod content;
pub mod fields;
mod host;
pub mod links;
pub mod runtime;
mod settings;
pub mod setup;

use std::sync::Arc;

use postern_kernel::{Kernel, Registry};
use postern_store::{Blobs, Installation, Principal, Store, Timestamp};
use tokio::sync::Notify;

use self::access::{attempts::Attempts, hashing::Hasher, secrets::Sealer, traffic::Traffic};
use self::content::imagery::Imagery;
pub use self::host::{Claim, Clearance, Export, Pass};
use self::links::outbox::Relay;
use self::runtime::{clock::Clock, fresh::FreshReads, health::Health, journal::Journal, lane::Lane, metrics::Metrics};
pub use self::settings::{MailSettings, PasswordAlgorithm, Settings, TrafficLimits};

/// The state behind every operation, and the kernel's [`Host`](postern_kernel::Host).
pub struct Postern {
    pub(crate) settings: Settings,
    pub(crate) store: Store,
    pub(crate) blobs: Blobs,
    pub(crate) installation: Installation,
    pub(crate) clock: Clock,
    pub(crate) sealer: Sealer,
    pub(crate) hasher: Hasher,
    pub(crate) attempts: Attempts,
    pub(crate) traffic: Traffic,
    pub(crate) openings: FreshReads,
    pub(crate) imagery: Imagery,
    pub(crate) ingest: Lane,
    pub(crate) relay: Option<Relay>,
    pub(crate) journal: Journal,
    pub(crate) metrics: Metrics,
    pub(crate) health: Health,
    pub(crate) upload_queued: Notify,
}

impl Postern {
    /// Finds what is wrong with the settings or the declarations, in words for the operator.
    pub fn check(settings: &Settings) -> Result<Registry<Self>, String> {
        let registry = Registry::collect().map_err(|error| error.to_string())?;
        let tuned = settings.kernel.body_bytes_by_operation.keys();
        let mut tuned = tuned.chain(settings.traffic.iter().flat_map(|limits| limits.by_operation.keys()));
        if let Some(id) = tuned.find(|id| registry.descriptor(id).is_none()) {
            return Err(format!("a limit is set for {id}, which is not an operation"));
        }
        settings.mail.as_ref().map(Relay::new).transpose()?;
        Ok(registry)
    }

    /// Builds the kernel over an initialised store, with the registry that [`Self::check`] gave.
    pub async fn kernel(
        settings: Settings,
        registry: Registry<Self>,
        (store, blobs): (Store, Blobs),
        clock: Clock,
    ) -> Result<Arc<Kernel<Self>>, String> {
        let installation = store.installation().await.map_err(|error| error.to_string())?;
        let installation = installation.ok_or("the store is not initialised: run `postern init`")?;
        let options = settings.kernel.clone();
        let app = Self {
            sealer: Sealer::derived("postern 2026 installation", &[&installation.secret]),
            hasher: Hasher::new(&settings),
            attempts: Attempts::default(),
            traffic: Traffic::default(),
            openings: FreshReads::new(store.clone()),
            imagery: Imagery::new(&settings),
            ingest: Lane::new("ingest", 1, 1024),
            relay: settings.mail.as_ref().map(Relay::new).transpose()?,
            journal: Journal::default(),
            metrics: Metrics::default(),
            health: Health::default(),
            upload_queued: Notify::new(),
            settings,
            store,
            blobs,
            installation,
            clock,
        };
        Ok(Kernel::new(Arc::new(app), registry, options))
    }

    pub(crate) fn now(&self) -> Timestamp {
        self.clock.now()
    }

    /// An absolute URL under the public base. `path` starts with a slash.
    pub(crate) fn url(&self, path: &str) -> String {
        format!("{}{path}", self.settings.public_url)
    }

    pub fn installation(&self) -> &Installation {
        &self.installation
    }

    /// For calls in process, by whoever can open the store anyway.
    pub async fn principal(&self, id: &str) -> postern_kernel::Result<Principal> {
        self.store.get(id).await?.ok_or_else(|| postern_kernel::Problem::not_found("Principal"))
    }

    /// Writes what is still in memory, and closes the store.
    pub async fn close(&self) -> postern_kernel::Result<()> {
        let flushed = self.journal.flush(self).await;
        self.store.close().await;
        flushed
    }
}
