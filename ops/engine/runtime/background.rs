//! Work that no request waits for. Every instance does all of it; the store settles who gets each piece.

use std::sync::Arc;
use std::time::Duration;

use postern_kernel::{Kernel, Result};
use postern_store::LooseBlob;
use tokio::sync::Notify;
use tokio_util::sync::CancellationToken;

use crate::engine::Postern;
use crate::engine::content::uploads;
use crate::engine::links::outbox;

const FLUSH_EVERY: Duration = Duration::from_millis(250);
const MAIL_EVERY: Duration = Duration::from_millis(500);
const POLL_EVERY: Duration = Duration::from_secs(1);
const SWEEP_EVERY: Duration = Duration::from_secs(60);
const SCRATCH_LIFE: Duration = Duration::from_secs(3600);

/// Runs until `stop` is cancelled and the pieces in hand are done.
pub async fn run(kernel: Arc<Kernel<Postern>>, stop: CancellationToken) {
    let (app, never) = (kernel.host(), &Notify::new());
    tokio::join!(
        repeat("write usage", FLUSH_EVERY, never, &stop, || app.journal.flush(app)),
        repeat("send mail", MAIL_EVERY, never, &stop, || outbox::send_due(app, &stop)),
        repeat("clean up", SWEEP_EVERY, never, &stop, || app.sweep()),
        // An upload that is left halfway is taken up again by whichever instance runs next.
        stop.run_until_cancelled(repeat("finish uploads", POLL_EVERY, &app.upload_queued, &stop, || {
            uploads::finish_unattended(&kernel)
        })),
    );
}

async fn repeat<F: Future<Output = Result<()>>>(
    task: &str,
    every: Duration,
    wake: &Notify,
    stop: &CancellationToken,
    work: impl Fn() -> F,
) {
    let mut failing = false;
    while !stop.is_cancelled() {
        let outcome = work().await;
        match &outcome {
            Err(problem) if !failing => tracing::warn!(task, %problem, cause = problem.cause(), "will keep trying"),
            Ok(()) if failing => tracing::info!(task, "works again"),
            _ => {}
        }
        failing = outcome.is_err();
        let _ = stop.run_until_cancelled(tokio::time::timeout(every, wake.notified())).await;
    }
}

impl Postern {
    /// Removes abandoned uploads, files that nothing owns, and expired records.
    pub async fn sweep(&self) -> Result<()> {
        self.traffic.forget_ended(self.now());
        // First what needs no write to the database, which a full disk would refuse.
        self.sweep_scratch().await;
        uploads::fail_abandoned(self).await?;
        // Neither waits for the other: files go when the disk is full, and records when the bucket is down.
        let (files, records) = tokio::join!(self.sweep_files(), self.sweep_records());
        files.and(records)
    }

    async fn sweep_files(&self) -> Result<()> {
        for blob in self.store.due_blobs(self.now()).await? {
            self.blobs.delete(&blob.id).await?;
            let mut tx = self.store.begin().await?;
            tx.delete::<LooseBlob>(&blob.id).await?;
            tx.commit().await?;
        }
        Ok(())
    }

    async fn sweep_records(&self) -> Result<()> {
        let mut tx = self.store.begin().await?;
        tx.delete_expired_records(self.now()).await?;
        Ok(tx.commit().await?)
    }

    /// A pyramid that is being built is written to all the time; one that is not was left by a crash.
    async fn sweep_scratch(&self) {
        let Ok(mut entries) = tokio::fs::read_dir(&self.settings.scratch_dir).await else { return };
        while let Ok(Some(entry)) = entries.next_entry().await {
            let modified = entry.metadata().await.and_then(|metadata| metadata.modified());
            if modified.is_ok_and(|at| self.now().date_time() - SCRATCH_LIFE > at) {
                let _ = tokio::fs::remove_file(entry.path()).await;
            }
        }
    }
}
