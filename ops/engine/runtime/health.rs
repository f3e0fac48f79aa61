//! Whether this instance can do its work.

use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use postern_kernel::Result;
use postern_store::Error;

use super::flights::Flights;
use crate::engine::Postern;

/// Anyone may ask, so an answer is reused for this long.
const FRESH_FOR: Duration = Duration::from_millis(500);
const PATIENCE: Duration = Duration::from_secs(3);

#[derive(Default)]
pub struct Health {
    last: Mutex<Option<(Instant, Result<()>)>>,
    probing: Flights<(), ()>,
}

impl Postern {
    /// Ready means that the database and file storage both take a write.
    pub async fn readiness(self: &Arc<Self>) -> Result<()> {
        if let Some((_, answer)) = self.health.last.lock().clone().filter(|(at, _)| at.elapsed() < FRESH_FOR) {
            return answer;
        }
        let app = Arc::clone(self);
        let probe = async move {
            let answer = app.probe().await;
            if let Err(problem) = &answer {
                tracing::warn!(cause = problem.cause(), "not ready");
            }
            *app.health.last.lock() = Some((Instant::now(), answer.clone()));
            answer
        };
        self.health.probing.join((), probe).await
    }

    async fn probe(&self) -> Result<()> {
        let database = async {
            let mut tx = self.store.begin().await?;
            tx.probe(self.now()).await?;
            tx.commit().await
        };
        let blobs = tokio::time::timeout(PATIENCE, self.blobs.probe());
        let (database, blobs) = tokio::join!(database, blobs);
        database?;
        Ok(blobs.map_err(|_| Error::BlobsDown("no answer in time".into()))??)
    }
}
