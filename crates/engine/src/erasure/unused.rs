//! What no link uses any more.

use std::sync::Arc;

use postern_kernel::{Attribution, AuditEntry, Entity, Problem, Result};
use postern_store::{Collection, Document, Item, JobKind, Link, Project, Timestamp, Tx, Unused};
use schemars::JsonSchema;
use serde::Deserialize;
use time::Duration;

use super::{Erasable, purge};
use crate::access::{Authorized, Writes};
use crate::fields::Int;
use crate::jobs::{ClaimedJob, Failure, NEVER, Worker};
use crate::journal::audit_record;
use crate::state::Postern;
use crate::storage::Owner;

const KEPT_UNUSED: Duration = Duration::days(7);
/// What was changed more recently than this may be about to get its link.
const KEPT_AFTER_CHANGE: Duration = Duration::DAY;

// The field by which a purge spares what is in use.
#[derive(Deserialize, JsonSchema)]
pub struct PurgeCondition {
    /// Erase it only if no live link leads to it, no upload is filling it, and it has not changed for this many
    /// seconds. Otherwise the call is a 409 `in_use`.
    if_unused_for_seconds: Option<Int<0, 3_200_000_000>>,
}

impl PurgeCondition {
    /// In the transaction that purges, so that no link or upload can come between the decision and the purge.
    pub(super) async fn check<T: Erasable>(&self, tx: &mut Tx, target_id: &str, now: Timestamp) -> Result<()> {
        let Some(seconds) = self.if_unused_for_seconds else { return Ok(()) };
        tx.lock_target(target_id).await?;
        let found = tx.target_use(target_id, now).await?;
        let changed_at = found.changed_at.ok_or_else(|| Problem::not_found(T::NOUN))?;
        let cause = if found.live_links > 0 {
            "A live link leads to it"
        } else if found.open_uploads > 0 {
            "An upload is filling it"
        } else if seconds.0 > 0 && now < changed_at + Duration::seconds(seconds.0) {
            "It was changed too recently"
        } else {
            return Ok(());
        };
        Err(Problem::conflict("in_use", cause))
    }
}

impl<R: Writes> Authorized<Project, R> {
    /// Oldest first, from after the id `after`.
    pub async fn unused(&self, after: &str, limit: i64) -> Result<Vec<Unused>> {
        Ok(self.app.store.unused(&self.id, self.app.now(), after, limit).await?)
    }
}

/// For a link with `purge_target`, in the transaction that makes it.
pub(crate) async fn purge_when_unused(tx: &mut Tx, link: &Link, request_id: &str, now: Timestamp) -> Result<()> {
    let job =
        Owner::new(&link.organization_id, request_id).job(JobKind::PurgeUnused, &link.target_id, now + KEPT_UNUSED);
    Ok(tx.insert_if_new(&job).await.map(drop)?)
}

/// It looks again whenever the target could first have been unused for long enough, so links need not tell it anything.
pub(crate) struct UnusedPurger(pub Arc<Postern>);

impl Worker for UnusedPurger {
    const KIND: JobKind = JobKind::PurgeUnused;
    const AT_ONCE: usize = 2;
    const GIVE_UP_AFTER: Duration = NEVER;
    const GRACE: Duration = Duration::SECOND;

    async fn perform(&self, job: &ClaimedJob) -> Result<(), Failure> {
        let id = &job.subject_id;
        let mut tx = job.begin().await?;
        tx.lock_target(id).await?;
        let now = self.0.now();
        let found = tx.target_use(id, now).await?;
        // It was purged with its collection.
        let Some(changed_at) = found.changed_at else { return Ok(job.finish(tx).await?) };
        let last_linked = tx.last_link_end(id).await?.map_or(now, |end| end.min(now));
        let last_changed = if found.open_uploads > 0 { now } else { changed_at };
        let due_at = (last_linked + KEPT_UNUSED).max(last_changed + KEPT_AFTER_CHANGE);
        if now < due_at {
            return Ok(job.postpone(tx, due_at).await?);
        }
        self.note::<Item>(&mut tx, job, "items.purge").await?;
        self.note::<Collection>(&mut tx, job, "collections.purge").await?;
        self.note::<Document>(&mut tx, job, "documents.purge").await?;
        // This ends the job too.
        purge(&mut tx, id, &Owner::of_job(job), now).await?;
        Ok(tx.commit().await?)
    }
}

impl UnusedPurger {
    /// Audits the purge under the call that asked for it, if its target is a `T`.
    async fn note<T: Erasable>(&self, tx: &mut Tx, job: &ClaimedJob, operation: &'static str) -> Result<()> {
        let Some(target) = self.0.store.get::<T>(&job.subject_id).await? else { return Ok(()) };
        let (organization_id, project_id) = (Some(job.organization_id.clone()), Some(target.project_id().into()));
        let entry = AuditEntry {
            request_id: &job.request_id,
            operation,
            principal_id: None,
            attribution: &Attribution { organization_id, project_id, via: None },
            subject: Some(&Entity::new(T::KIND, &job.subject_id)),
            address: None,
            status: 200,
            code: Some("purge_target"),
        };
        Ok(tx.insert(&audit_record(&entry, self.0.now())).await?)
    }
}
