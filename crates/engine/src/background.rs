//! Work that no request waits for. Every instance does all of it; the store settles who gets each piece.

use std::sync::Arc;
use std::sync::atomic::AtomicI64;
use std::time::Duration;

use postern_kernel::{Problem, Result};
use tokio_util::sync::CancellationToken;

use crate::accounts::SignInRequests;
use crate::erasure::{self, Eraser, Scrubber, UnusedPurger};
use crate::jobs;
use crate::mail::{MailSender, NoticeSender, SignInSender};
use crate::state::Postern;
use crate::storage::FileDeleter;
use crate::uploads::{self, AssetExaminer, StripCopier, UploadProcessor};
use crate::webhooks::Deliverer;

const FLUSH_EVERY: Duration = Duration::from_millis(250);
const SWEEP_EVERY: Duration = Duration::from_secs(60);
/// Not more often, so that many erasures do not keep the caches cold.
const FORGET_EVERY: Duration = Duration::from_secs(20);

pub async fn run(app: &Arc<Postern>, stop: CancellationToken) {
    let send_mail = async {
        // An instance with no relay leaves mail to those that have one.
        if let Some(relay) = app.relay.clone() {
            let notices = NoticeSender { app: Arc::clone(app), relay: Arc::clone(&relay) };
            let sign_ins = SignInSender { app: Arc::clone(app), relay: Arc::clone(&relay) };
            tokio::join!(
                jobs::run(Arc::clone(&app.jobs), SignInRequests(Arc::clone(app)), stop.clone()),
                jobs::run(Arc::clone(&app.jobs), sign_ins, stop.clone()),
                jobs::run(Arc::clone(&app.jobs), MailSender { app: Arc::clone(app), relay }, stop.clone()),
                jobs::run(Arc::clone(&app.jobs), notices, stop.clone()),
            );
        }
    };
    let erasures = AtomicI64::new(app.installation.erasures);
    tokio::join!(
        repeat("write usage", FLUSH_EVERY, &stop, || app.journal.flush()),
        repeat("clean up", SWEEP_EVERY, &stop, || sweep(app)),
        repeat("forget what was erased", FORGET_EVERY, &stop, || erasure::forget(app, &erasures)),
        send_mail,
        jobs::run(Arc::clone(&app.jobs), Deliverer(Arc::clone(app)), stop.clone()),
        jobs::run(Arc::clone(&app.jobs), UploadProcessor(Arc::clone(app)), stop.clone()),
        jobs::run(Arc::clone(&app.jobs), AssetExaminer(Arc::clone(app)), stop.clone()),
        jobs::run(Arc::clone(&app.jobs), StripCopier(Arc::clone(app)), stop.clone()),
        jobs::run(Arc::clone(&app.jobs), FileDeleter(app.storage.clone()), stop.clone()),
        jobs::run(Arc::clone(&app.jobs), Eraser(Arc::clone(app)), stop.clone()),
        jobs::run(Arc::clone(&app.jobs), Scrubber(app.store.clone()), stop.clone()),
        jobs::run(Arc::clone(&app.jobs), UnusedPurger(Arc::clone(app)), stop.clone()),
    );
}

pub async fn finish_erasing(app: &Arc<Postern>) -> Result<()> {
    resume_erasing(app).await?;
    jobs::run_due(&app.jobs, Eraser(Arc::clone(app))).await?;
    jobs::run_due(&app.jobs, FileDeleter(app.storage.clone())).await?;
    jobs::run_due(&app.jobs, Scrubber(app.store.clone())).await
}

async fn repeat<F>(task: &str, every: Duration, stop: &CancellationToken, work: impl Fn() -> F)
where
    F: Future<Output = Result<()>>,
{
    let mut failing = false;
    while !stop.is_cancelled() {
        let outcome = work().await;
        match &outcome {
            Err(problem) if !failing => tracing::warn!(task, %problem, cause = problem.cause(), "will keep trying"),
            Ok(()) if failing => tracing::info!(task, "works again"),
            _ => {}
        }
        failing = outcome.is_err();
        stop.run_until_cancelled(tokio::time::sleep(every)).await;
    }
}

/// Removes abandoned uploads, expired records and what a crash left.
pub async fn sweep(app: &Postern) -> Result<()> {
    app.rate_limiter.forget_ended();
    resume_erasing(app).await?;
    uploads::fail_abandoned(app).await?;
    let mut tx = app.store.begin().await?;
    tx.delete_expired_records(app.now()).await?;
    app.imagery.images.overviews.discard_unused(&mut tx).await?;
    Ok(tx.commit().await?)
}

/// Erases what a crash left: pixels in scratch files, and whatever is purged and has lost its job.
async fn resume_erasing(app: &Postern) -> Result<()> {
    // First what needs no write to the database, which a full disk would refuse.
    let scratch = app.storage.scratch.clone();
    tokio::task::spawn_blocking(move || scratch.remove_abandoned()).await.map_err(Problem::internal)?;
    erasure::resume_unfinished(app).await
}
