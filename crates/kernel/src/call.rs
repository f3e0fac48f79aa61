//! A call in progress, as handlers and the host see it.

use std::any::Any;
use std::net::IpAddr;
use std::sync::Arc;

use futures_util::future::BoxFuture;

use crate::{AuditEntry, Budget, ByteStream, Descriptor, Host, Principal, Problem, Result, Transfer};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Entity {
    pub kind: &'static str,
    pub id: String,
}

impl Entity {
    pub fn new(kind: &'static str, id: impl Into<String>) -> Self {
        Self { kind, id: id.into() }
    }
}

/// Something that a call made, and what it was made from.
#[derive(Debug, Clone)]
pub struct Artifact {
    pub entity: Entity,
    pub derived_from: Vec<Entity>,
}

/// Whose usage and audit trail a call belongs to.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct Attribution {
    pub organization_id: Option<String>,
    pub project_id: Option<String>,
    /// What a public call came in through, such as a link.
    pub via: Option<String>,
}

/// Work that follows a call's success. See [`Call::after_success`].
pub(crate) type Sequel<H> = Box<dyn FnOnce(&Call<H>) -> BoxFuture<'static, ()> + Send>;

pub struct Call<H: Host> {
    pub(crate) host: Arc<H>,
    pub(crate) descriptor: Arc<Descriptor>,
    pub(crate) request_id: String,
    pub(crate) address: Option<IpAddr>,
    pub(crate) traffic: Option<&'static (dyn Any + Send + Sync)>,
    pub(crate) transfer: Transfer,
    pub(crate) if_match: Option<String>,
    /// The output is wanted as the bytes of its JSON.
    pub(crate) encoded: bool,
    pub(crate) attachment: Option<ByteStream>,
    pub(crate) principal: Option<H::Principal>,
    pub(crate) pass: Option<H::Pass>,
    pub(crate) clearance: Option<H::Clearance>,
    pub(crate) transaction: Option<H::Transaction>,
    pub(crate) attribution: Attribution,
    pub(crate) subject: Option<Entity>,
    pub(crate) artifacts: Vec<Artifact>,
    pub(crate) usage: Vec<(&'static str, u64)>,
    /// None until it is known whether there is one.
    pub(crate) budget: Option<Option<Arc<dyn Budget>>>,
    pub(crate) uncertain_units: &'static [&'static str],
    pub(crate) sequels: Vec<Sequel<H>>,
}

impl<H: Host> Call<H> {
    pub fn host(&self) -> Arc<H> {
        Arc::clone(&self.host)
    }

    pub fn descriptor(&self) -> &Descriptor {
        &self.descriptor
    }

    /// The traffic class that the operation declares, if it is a `T`.
    pub fn traffic_class<T: Any>(&self) -> Option<&'static T> {
        self.traffic?.downcast_ref()
    }

    pub fn request_id(&self) -> &str {
        &self.request_id
    }

    pub fn address(&self) -> Option<IpAddr> {
        self.address
    }

    pub fn transfer(&self) -> &Transfer {
        &self.transfer
    }

    /// See [`Request::if_match`](crate::Request::if_match).
    pub fn if_match(&self) -> Option<&str> {
        self.if_match.as_deref()
    }

    pub fn take_attachment(&mut self) -> Option<ByteStream> {
        self.attachment.take()
    }

    /// The authenticated caller. A public operation has none.
    pub fn principal(&self) -> Result<&H::Principal> {
        self.principal.as_ref().ok_or_else(|| Problem::internal("a public operation asked for a principal"))
    }

    /// What the redemption of a public operation gave.
    pub fn pass(&self) -> Result<&H::Pass> {
        self.pass.as_ref().ok_or_else(|| Problem::internal("an operation that is not public asked for a pass"))
    }

    /// What the export pipeline gave to a `share_export` operation.
    pub fn take_clearance(&mut self) -> Result<H::Clearance> {
        self.clearance.take().ok_or_else(|| Problem::internal("no export was cleared"))
    }

    /// The call's transaction, begun on first use. The kernel commits it with the provenance, audit and replay
    /// records, or drops it if the call fails. Do slow work before asking for it.
    pub async fn transaction(&mut self) -> Result<&mut H::Transaction> {
        let transaction = match self.transaction.take() {
            Some(open) => open,
            None => self.host.begin_for(&self.descriptor).await?,
        };
        Ok(self.transaction.insert(transaction))
    }

    /// Undoes the call's writes so far, for a handler that has to clean up after a failure.
    pub fn roll_back(&mut self) {
        self.transaction = None;
    }

    /// Says who the call is billed to and audited under. At first that is the principal's organization.
    pub fn attribute(&mut self, attribution: Attribution) {
        self.attribution = attribution;
    }

    pub fn attribution(&self) -> &Attribution {
        &self.attribution
    }

    /// For a guard that has read the caps along with its record. [`Host::budget`] is then not asked.
    pub fn set_budget(&mut self, budget: Option<Arc<dyn Budget>>) {
        self.budget = Some(budget);
    }

    /// Names declared units that this call may turn out not to spend. Their budgets are checked after the handler, and
    /// before its commit, so they must stand for nothing but its writes.
    pub fn may_not_spend(&mut self, units: &'static [&'static str]) {
        self.uncertain_units = units;
    }

    /// Names what the audit record is about.
    pub fn concerns(&mut self, subject: Entity) {
        self.subject = Some(subject);
    }

    /// Records provenance for an artifact of a declared kind. The first is also the audit record's subject.
    pub fn produce(&mut self, entity: Entity, derived_from: Vec<Entity>) {
        if self.artifacts.is_empty() {
            self.subject = Some(entity.clone());
        }
        self.artifacts.push(Artifact { entity, derived_from });
    }

    /// Records usage of a declared unit. It is billed only if the call succeeds.
    pub fn meter(&mut self, unit: &'static str, quantity: u64) {
        self.usage.push((unit, quantity));
    }

    pub fn has_metered(&self, unit: &str) -> bool {
        self.usage.iter().any(|(metered, _)| *metered == unit)
    }

    /// For a guard that has something to record of every call that it lets in, whatever the operation. The work runs
    /// after the commit and before the reply, and not at all if the call fails.
    pub fn after_success(&mut self, work: impl FnOnce(&Self) -> BoxFuture<'static, ()> + Send + 'static) {
        self.sequels.push(Box::new(work));
    }

    /// Whether the chain bills the bytes of the reply: those of a raw one, and all that go out through a link.
    pub(crate) fn bills_bytes(&self) -> bool {
        self.descriptor.output_schema.is_none() || self.descriptor.public && self.attribution.via.is_some()
    }

    pub(crate) fn audit_entry(&self, status: u16, code: Option<&'static str>) -> AuditEntry<'_> {
        AuditEntry {
            request_id: &self.request_id,
            operation: self.descriptor.id,
            principal_id: self.principal.as_ref().map(Principal::id),
            attribution: &self.attribution,
            subject: self.subject.as_ref(),
            address: self.address,
            status,
            code,
        }
    }
}
