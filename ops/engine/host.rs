//! Postern's meaning for each step of the kernel's chain.

use std::time::Duration;

use postern_kernel::{
    Allowance, Attribution, AuditEntry, Commit, Descriptor, Host, IdempotentCall, Problem, Reservation, Result,
};
use postern_store::{Derivation, Item, Link, Policy, Principal, Project, Role, TargetType, Tx, UploadFile};
use serde_json::Value;

use super::access::redemption::{self, Entry, Purpose, Redeemed};
use super::access::secrets::{Secret, SecretHash};
use super::access::{self, grants, replays, traffic};
use super::content::uploads;
use super::runtime::journal;
use super::{Postern, links};
use crate::prelude::Call;

/// What a public operation is called with.
pub enum Claim {
    Link(Entry, Purpose),
    UploadTicket(Secret),
    MemberTileGrant(Secret),
}

pub enum Pass {
    Link(Redeemed),
    Upload(Box<UploadFile>),
    Item(Box<Item>),
}

pub enum Export {
    /// A new link to something that exists.
    Target(TargetType, String),
    /// A new link to a new document in this project.
    Content(String),
    /// More ways into this link.
    Link(String),
    /// The files behind the link that the call redeemed.
    Download,
}

pub enum Clearance {
    /// New links in the project must keep the policy.
    NewLink(Project, Policy),
    Link(Box<Link>),
    Download,
}

impl Host for Postern {
    type Principal = Principal;
    type Claim = Claim;
    type Pass = Pass;
    type Export = Export;
    type Clearance = Clearance;
    type Transaction = Tx;
    type Lease = replays::Lease;

    async fn authenticate(call: &mut Call, credential: &str) -> Result<Option<Principal>> {
        access::principal(call, &SecretHash::of(credential.as_bytes())).await
    }

    async fn throttle(call: &mut Call, input: &Value) -> Option<Allowance> {
        traffic::admit(call, input).await
    }

    async fn reserve(&self, call: IdempotentCall<'_>) -> Result<Reservation<replays::Lease>> {
        replays::reserve(self, call).await
    }

    async fn release(&self, lease: replays::Lease) {
        lease.release(self).await;
    }

    async fn redeem(call: &mut Call, claim: Claim) -> Result<Pass> {
        Ok(match claim {
            Claim::Link(entry, purpose) => Pass::Link(redemption::redeem(call, entry, purpose).await?),
            Claim::UploadTicket(ticket) => Pass::Upload(Box::pin(uploads::redeem_ticket(call, &ticket)).await?.into()),
            Claim::MemberTileGrant(grant) => {
                Pass::Item(Box::pin(grants::redeem_member_grant(call, &grant)).await?.into())
            }
        })
    }

    async fn clear(call: &mut Call, export: Export) -> Result<Clearance> {
        let project = match export {
            Export::Target(kind, id) => links::targets::live(call, kind, &id, Role::Editor).await?.0,
            Export::Content(project_id) => access::project(call, &project_id, Role::Editor).await?,
            Export::Link(id) => return Ok(Clearance::Link(links::shareable(call, &id).await?.into())),
            Export::Download => return Redeemed::of(call)?.may_download().map(|()| Clearance::Download),
        };
        let policy = access::organization_record(&call.host(), &project.organization_id).await?.policy.0;
        Ok(Clearance::NewLink(project, policy))
    }

    async fn begin(&self) -> Result<Tx> {
        Ok(self.store.begin().await?)
    }

    async fn commit(&self, commit: Commit<'_, Self>) -> Result<()> {
        let now = self.now();
        let mut tx = match commit.transaction {
            Some(open) => open,
            None => self.store.begin().await?,
        };
        for artifact in commit.artifacts {
            if artifact.derived_from.is_empty() {
                return Err(Problem::internal("an artifact was recorded without a source"));
            }
            for source in &artifact.derived_from {
                let derivation = Derivation {
                    entity_type: artifact.entity.kind.into(),
                    entity_id: artifact.entity.id.clone(),
                    source_type: source.kind.into(),
                    source_id: source.id.clone(),
                    request_id: commit.request_id.into(),
                    created_at: now,
                };
                tx.insert_if_new(&derivation).await?;
            }
        }
        if let Some(entry) = commit.audit {
            tx.insert(&journal::audit_record(&entry, now)).await?;
        }
        if let Some((lease, response)) = commit.replay {
            lease.settle(&mut tx, response, now).await?;
        }
        Ok(tx.commit().await?)
    }

    fn bill(&self, attribution: &Attribution, unit: &'static str, quantity: u64) {
        self.journal.bill(attribution, unit, quantity);
    }

    fn audit_failure(&self, entry: AuditEntry<'_>) {
        self.journal.audit(journal::audit_record(&entry, self.now()));
    }

    fn observe(&self, operation: &Descriptor, status: u16, elapsed: Duration) {
        self.metrics.observe(operation.id, status, elapsed);
    }
}
