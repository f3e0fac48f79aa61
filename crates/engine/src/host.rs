//! Postern's meaning for each step of the kernel's chain.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use postern_kernel::{
    Allowance, Attribution, AuditEntry, Budget, Commit, Descriptor, Host, IdempotentCall, Reservation, Result,
};
use postern_store::Principal;
use serde_json::Value;

use crate::access;
use crate::grants::{Grant, MemberGrant};
use crate::idempotency::{self, Lease};
use crate::journal::audit_record;
use crate::provenance;
use crate::secrets::SecretHash;
use crate::state::{Call, Postern, Transaction};
use crate::traffic::Traffic;

impl Host for Postern {
    type Principal = Principal;
    // Guards take the place of these four.
    type Claim = Infallible;
    type Pass = Infallible;
    type Export = Infallible;
    type Clearance = Infallible;
    type Transaction = Transaction;
    type Lease = Lease;

    const NEEDS_GUARDS: bool = true;
    const MAX_VALUES: usize = 100_000;

    async fn authenticate(call: &mut Call, credential: &str) -> Result<Option<Principal>> {
        access::authenticate(call, &SecretHash::of(credential.as_bytes())).await
    }

    async fn throttle(call: &mut Call, input: &Value) -> Option<Allowance> {
        let app = call.host();
        let (limits, address, operation) = (app.settings.traffic.as_ref()?, call.address()?, call.descriptor().id);
        if !call.descriptor().public {
            return app.rate_limiter.admit(limits.of_principal(operation, call.principal().ok()?)).await;
        }
        let (grant, now) = (input["grant"].as_str().unwrap_or_default(), app.now());
        let granted =
            || Grant::open(&app.sealer, grant, now).is_some() || MemberGrant::open(&app.sealer, grant, now).is_some();
        let class = match call.traffic_class::<Traffic>().copied() {
            Some(Traffic::Prepaid) => return None,
            Some(Traffic::Tiles) if granted() => return None,
            Some(Traffic::Tiles) if !grant.is_empty() => None,
            Some(Traffic::Downloads) if call.transfer().range.is_some() && granted() => return None,
            class => class,
        };
        app.rate_limiter.admit(limits.of_address(operation, class, address)).await
    }

    async fn throttle_refusal(call: &mut Call) -> Option<Allowance> {
        let app = call.host();
        let (limits, address) = (app.settings.traffic.as_ref()?, call.address()?);
        let counter = match call.principal() {
            Ok(principal) => limits.of_principal(call.descriptor().id, principal),
            Err(_) => limits.of_refusals(address),
        };
        app.rate_limiter.admit(counter).await
    }

    async fn reserve(&self, call: IdempotentCall<'_>) -> Result<Reservation<Lease>> {
        idempotency::reserve(self, call).await
    }

    async fn release(&self, lease: Lease) {
        lease.release().await;
    }

    async fn redeem(_: &mut Call, claim: Infallible) -> Result<Infallible> {
        match claim {}
    }

    /// For a guard that has not read the caps along with its record.
    async fn budget(call: &mut Call) -> Result<Option<Arc<dyn Budget>>> {
        let (app, Some(id)) = (call.host(), call.attribution().organization_id.clone()) else { return Ok(None) };
        let monthly = access::organization_record(&app, &id).await?.monthly_budget;
        Ok(app.budgets.of(&id, monthly.as_ref(), None, call.descriptor().meters))
    }

    async fn clear(_: &mut Call, export: Infallible) -> Result<Infallible> {
        match export {}
    }

    async fn begin(&self) -> Result<Transaction> {
        Ok(Transaction(self.store.begin().await?))
    }

    async fn begin_for(&self, operation: &Descriptor) -> Result<Transaction> {
        Ok(Transaction(self.writer_for(operation.id).begin().await?))
    }

    async fn commit(&self, commit: Commit<'_, Self>) -> Result<()> {
        let now = self.now();
        let mut tx = match commit.transaction {
            Some(open) => open.0,
            None => self.writer_for(commit.audit.as_ref().map_or("", |entry| entry.operation)).begin().await?,
        };
        provenance::record(&mut tx, commit.artifacts, commit.request_id, now).await?;
        if let Some(entry) = &commit.audit {
            tx.insert(&audit_record(entry, now)).await?;
        }
        if let Some((lease, response)) = commit.replay {
            // A destructive call answers with an id alone, and must replay once its subject is gone.
            let subject = commit.audit.filter(|it| !self.destructive.contains(it.operation)).and_then(|it| it.subject);
            lease.settle(&mut tx, response, subject.map(|subject| &*subject.id), now).await?;
        }
        Ok(tx.commit().await?)
    }

    fn bill(&self, attribution: &Attribution, unit: &'static str, quantity: u64) {
        self.journal.bill(attribution, unit, quantity);
    }

    fn audit_failure(&self, entry: AuditEntry<'_>) {
        self.journal.audit(&entry);
    }

    fn observe(&self, operation: &Descriptor, status: u16, elapsed: Duration) {
        self.metrics.observe(operation.id, status, elapsed);
    }
}
