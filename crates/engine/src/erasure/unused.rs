//! What no link uses any more.

use std::sync::Arc;

use postern_kernel::{Attribution, AuditEntry, Entity, Result};
use postern_store::{Collection, Document, Item, JobKind, Link, Project, Timestamp, Tx, Unused};
use time::Duration;

use super::{Erasable, purge};
use crate::access::{Authorized, Writes};
use crate::jobs::{ClaimedJob, Failure, Worker};
use crate::journal::audit_record;
use crate::state::Postern;
use crate::storage::Owner;

const KEPT_UNUSED: Duration = Duration::days(7);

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
    const GIVE_UP_AFTER: Duration = Duration::MAX;
    const GRACE: Duration = Duration::SECOND;

    async fn perform(&self, job: &ClaimedJob) -> Result<(), Failure> {
        let (mut tx, now, id) = (job.begin().await?, self.0.now(), &job.subject_id);
        let last_used = tx.last_link_end(id).await?.map_or(now, |end| end.min(now));
        if now < last_used + KEPT_UNUSED {
            return Ok(job.postpone(tx, last_used + KEPT_UNUSED).await?);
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
