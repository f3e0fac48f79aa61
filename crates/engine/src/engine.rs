//! What the program around the engine holds. No handler can get one.

use std::sync::Arc;

use postern_kernel::{BYTES_OUT, Kernel, Problem, Registry, Result, Tier};
use postern_mail::Relay;
use postern_store::{Blobs, Installation, Principal, Store};
use tokio_util::sync::CancellationToken;

use crate::background;
use crate::budgets::Budgets;
use crate::certificates::SharedCertificate;
use crate::clock::Clock;
use crate::health::Health;
use crate::imagery::Imagery;
use crate::jobs::Jobs;
use crate::journal::Journal;
use crate::limits::LimitsCache;
use crate::lookups::Lookups;
use crate::passwords::{Attempts, Hasher};
use crate::previews::Previews;
use crate::secrets::Sealer;
use crate::settings::Settings;
use crate::state::Postern;
use crate::storage::Storage;
use crate::traffic::RateLimiter;
use crate::use_stamps::UseStamps;
use crate::work::{Children, LargeValues, Turns, WorkQueue};

const WAITING_FOR_INGEST: usize = 1024;

#[derive(Clone)]
pub struct Engine(Arc<Kernel<Postern>>);

fn relay(settings: &Settings) -> Result<Option<Arc<Relay>>, String> {
    let Some(mail) = &settings.mail else { return Ok(None) };
    let public_url = url::Url::parse(&settings.public_url).ok();
    let own_host = public_url.as_ref().and_then(|url| url.host_str());
    Ok(Some(Arc::new(Relay::new(&mail.smtp_url, &mail.from, own_host)?)))
}

impl Engine {
    /// Finds what is wrong with the settings or the declarations, in words for the operator.
    pub fn check(settings: &Settings) -> Result<Registry<Postern>, String> {
        let registry = Registry::collect().map_err(|error| error.to_string())?;
        let tuned = settings.kernel.body_bytes_by_operation.keys();
        let mut tuned = tuned.chain(settings.traffic.iter().flat_map(|limits| limits.by_operation.keys()));
        if let Some(id) = tuned.find(|id| registry.descriptor(id).is_none()) {
            return Err(format!("a limit is set for {id}, which is not an operation"));
        }
        relay(settings)?;
        Ok(registry)
    }

    /// On an initialised store, with the registry that [`Self::check`] gave.
    pub async fn open(
        settings: Settings,
        registry: Registry<Postern>,
        (store, blobs): (Store, Blobs),
        clock: Clock,
    ) -> Result<Self, String> {
        let installation = store.installation().await.map_err(|error| error.to_string())?;
        let installation = installation.ok_or("the store is not initialised: run `postern init`")?;
        let options = settings.kernel.clone();
        let hasher = Arc::new(Hasher::new(settings.password_algorithm, settings.bcrypt_cost));
        let blobs = blobs.with_write_buffers(settings.memory.write_buffers);
        let children = Children::new(settings.converter.clone(), settings.memory.children);
        let scratch_dir = settings.scratch_dir.clone();
        let storage = Storage::new(store.clone(), blobs.clone(), clock.clone(), scratch_dir);
        let journal = Arc::new(Journal::new(store.clone(), clock.clone()));
        let app = Postern {
            sealer: Sealer::derived("postern 2026 installation", &[&installation.secret]),
            attempts: Attempts::new(store.clone(), clock.clone(), Arc::clone(&hasher)),
            rate_limiter: RateLimiter::new(store.clone(), clock.clone()),
            use_stamps: UseStamps::new(store.clone()),
            lookups: Lookups::new(store.clone(), clock.clone()),
            large_values: LargeValues::new(settings.memory.large_answers),
            imagery: Imagery::new(storage.clone(), Arc::clone(&children), &settings),
            previews: Previews::new(storage.clone(), Arc::clone(&children), &settings),
            ingest: WorkQueue::new("ingest", 1, WAITING_FOR_INGEST),
            ingest_turns: Turns::new(1),
            relay: relay(&settings)?,
            jobs: Jobs::new(store.clone(), clock.clone()),
            budgets: Budgets::new(store.clone(), Arc::clone(&journal), clock.clone()),
            limits: LimitsCache::new(store.clone()),
            webhooks: postern_webhook::Sender::new(&settings.webhook_networks),
            metrics: Default::default(),
            health: Health::new(store.clone(), blobs.clone(), clock.clone()),
            destructive: registry.all().filter(|it| it.tier == Tier::Destructive).map(|it| it.id).collect(),
            units: registry.all().flat_map(|it| it.meters).copied().chain([BYTES_OUT]).collect(),
            children,
            journal,
            hasher,
            storage,
            settings,
            store,
            blobs,
            installation,
            clock,
        };
        Ok(Self(Kernel::new(Arc::new(app), registry, options)))
    }

    pub fn kernel(&self) -> &Arc<Kernel<Postern>> {
        &self.0
    }

    pub fn installation(&self) -> &Installation {
        &self.0.host().installation
    }

    /// For calls in process, by whoever can open the store anyway.
    pub async fn principal(&self, id: &str) -> Result<Principal> {
        self.0.host().store.get(id).await?.ok_or_else(|| Problem::not_found("Principal"))
    }

    pub fn shared_certificate(&self, domain: &str, directory: &str) -> Arc<SharedCertificate> {
        let (app, id) = (self.0.host(), format!("{domain} {directory}"));
        SharedCertificate::new(id, app.store.clone(), app.clock.clone(), &app.installation.secret)
    }

    pub async fn readiness(&self) -> Result<()> {
        self.0.host().health.readiness().await
    }

    /// Runs jobs and cleans up until `stop` is cancelled and the pieces in hand are done.
    pub async fn work(self, stop: CancellationToken) {
        background::run(self.0.host(), stop).await;
    }

    /// Cleans up now, as [`Self::work`] does every minute.
    pub async fn sweep(&self) -> Result<()> {
        background::sweep(self.0.host()).await
    }

    /// For a process that does not [`work`](Self::work), or not for long: erases now what is waiting to be.
    pub async fn finish_erasing(&self) -> Result<()> {
        background::finish_erasing(self.0.host()).await
    }

    /// For a process that ends in the middle of its work: has the files that it is writing deleted.
    pub async fn abandon_files(&self) {
        self.0.host().storage.abandon().await;
    }

    /// Writes what is still in memory, and closes the store.
    pub async fn close(&self) -> Result<()> {
        let app = self.0.host();
        let flushed = app.journal.flush().await;
        app.store.close().await;
        flushed
    }
}
