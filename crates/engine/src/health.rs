//! Whether this instance can do its work.

use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use postern_kernel::Result;
use postern_store::{Blobs, Error, Store};

use crate::clock::Clock;
use crate::work::SingleFlight;

/// Anyone may ask, so an answer is reused for this long.
const FRESH_FOR: Duration = Duration::from_millis(500);
const PATIENCE: Duration = Duration::from_secs(3);

pub struct Health {
    store: Store,
    blobs: Blobs,
    clock: Clock,
    last: Mutex<Option<(Instant, Result<()>)>>,
    probing: SingleFlight<(), ()>,
}

impl Health {
    pub fn new(store: Store, blobs: Blobs, clock: Clock) -> Arc<Self> {
        Arc::new(Self { store, blobs, clock, last: Mutex::default(), probing: SingleFlight::default() })
    }

    /// Ready means that the database and file storage both take a write.
    pub async fn readiness(self: &Arc<Self>) -> Result<()> {
        if let Some((_, answer)) = self.last.lock().clone().filter(|(at, _)| at.elapsed() < FRESH_FOR) {
            return answer;
        }
        let health = Arc::clone(self);
        let probe = async move {
            let answer = health.probe().await;
            if let Err(problem) = &answer {
                tracing::warn!(cause = problem.cause(), "not ready");
            }
            *health.last.lock() = Some((Instant::now(), answer.clone()));
            answer
        };
        self.probing.join((), probe).await
    }

    async fn probe(&self) -> Result<()> {
        let database = async {
            let mut tx = self.store.begin().await?;
            tx.probe(self.clock.now()).await?;
            tx.commit().await
        };
        let blobs = tokio::time::timeout(PATIENCE, self.blobs.probe());
        let (database, blobs) = tokio::join!(database, blobs);
        database?;
        Ok(blobs.map_err(|_| Error::BlobsDown("no answer in time".into()))??)
    }
}
