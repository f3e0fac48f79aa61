//! This instance's metrics, and who may read them.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use postern_kernel::{Guard, Result};
use postern_store::{JobKind, JobStatus, PrincipalKind};

use crate::access::{Level, Viewer, missing_role};
use crate::metrics::MetricsText;
use crate::state::{Call, Postern};

/// Those who run the service: the service role, the first organization's admins, and the keys that these made.
pub struct Operator;

pub struct Monitoring(Arc<Postern>);

impl Guard<Postern> for Operator {
    type Permit = Monitoring;
    type Proof = Monitoring;

    async fn authorize(self, call: &mut Call) -> Result<Monitoring> {
        let (app, mut caller) = (call.host(), call.principal()?.clone());
        // An organization that has used up its bytes still has a service to watch.
        call.set_budget(None);
        let refused =
            || missing_role("Metrics are for the service role, the first organization's admins, and their keys");
        if caller.organization_id != app.installation.organization_id {
            return Err(refused());
        }
        if caller.kind == PrincipalKind::ApiKey {
            Viewer::in_organization(None).authorize(call).await?;
            // Any editor can make a key with the scope, and a project to give it a role in.
            caller = app.store.first_maker(&caller.id).await?.ok_or_else(refused)?;
        }
        if caller.admin || caller.kind == PrincipalKind::Service { Ok(Monitoring(app)) } else { Err(refused()) }
    }

    async fn clear(permit: Monitoring, _: &mut Call) -> Result<Monitoring> {
        Ok(permit)
    }
}

impl Monitoring {
    /// In Prometheus's text format.
    pub async fn metrics(&self) -> String {
        let (app, mut page) = (&self.0, MetricsText::default());
        app.metrics.report(&mut page);
        let caches = app.imagery.cache_stats().map(|(name, stats)| (format!("{{cache=\"{name}\"}}"), stats));
        page.family("cache_hits_total", "counter", "Look-ups that a cache answered.");
        caches.iter().for_each(|(label, stats)| page.sample(label, stats.hits));
        page.family("cache_misses_total", "counter", "Look-ups that it did not.");
        caches.iter().for_each(|(label, stats)| page.sample(label, stats.misses));
        page.family("cache_bytes", "gauge", "What a cache holds.");
        caches.iter().for_each(|(label, stats)| page.sample(label, stats.bytes));
        // The other figures matter most when the database is down.
        let jobs = self.count_jobs().await.unwrap_or_default();
        page.family("queue_depth", "gauge", "Work running or waiting. Jobs are counted for the whole service.");
        let (hasher, queues) = (&app.hasher, &app.imagery.images.queues);
        for queue in [
            &hasher.checking,
            &hasher.setting,
            &queues.local,
            &queues.remote,
            &queues.measuring,
            &app.previews.queue,
            &app.imagery.clipper.queue,
            &app.ingest,
            &app.imagery.images.overviews.queue,
        ] {
            page.sample(format!("{{queue=\"{}\"}}", queue.name), queue.depth());
        }
        jobs.iter().for_each(|(label, [queued, _])| page.sample(label, queued));
        page.family("failed_jobs", "gauge", "Jobs that were given up in the last 30 days, for the whole service.");
        jobs.iter().for_each(|(label, [_, failed])| page.sample(label, failed));
        page.family("password_hashings_total", "counter", "Runs of bcrypt or Argon2id.")
            .sample("", app.hasher.hashings());
        page.family("audit_dropped_total", "counter", "Refusals that came too fast to be audited one by one.")
            .sample("", app.journal.dropped_refusals.load(Relaxed));
        page.text
    }

    /// How many are queued and how many failed, by label.
    async fn count_jobs(&self) -> Result<Vec<(String, [i64; 2])>> {
        let mut counts = Vec::new();
        for &kind in JobKind::ALL {
            let queue = match kind {
                JobKind::SendMail => "mail",
                JobKind::ProcessUpload => "uploads",
                JobKind::DeleteFile => "deletions",
                JobKind::ExamineAsset => "stored_images",
                JobKind::CopyStrips => "strip_copies",
                JobKind::Erase => "erasures",
                JobKind::Scrub => "scrubs",
                JobKind::PurgeUnused => "awaited_purges",
                JobKind::SendNotice => "notices",
                JobKind::DeliverEvent => "webhooks",
                JobKind::SendSignIn => "sign_ins",
                JobKind::AnswerSignInRequest => "sign_in_requests",
            };
            let count = |status| self.0.store.count_jobs(kind, status);
            let both = [count(JobStatus::Queued).await?, count(JobStatus::Failed).await?];
            counts.push((format!("{{queue=\"{queue}\"}}"), both));
        }
        Ok(counts)
    }
}
