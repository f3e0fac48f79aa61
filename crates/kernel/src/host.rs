//! What the chain needs from the application around it.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use serde_json::Value;

use crate::{Artifact, Attribution, Budget, Call, Descriptor, Entity, Result};

pub trait Principal: Clone + Send + Sync + 'static {
    fn id(&self) -> &str;
    fn organization_id(&self) -> &str;
    fn has_scope(&self, scope: &str) -> bool;
}

/// The state of a traffic limit after a call was counted against it.
#[derive(Debug, Clone, Copy)]
pub struct Allowance {
    pub limit: u32,
    pub remaining: u32,
    pub reset_seconds: u32,
    pub admitted: bool,
}

/// A call that carries an idempotency key.
pub struct IdempotentCall<'a> {
    pub principal_id: &'a str,
    pub operation: &'static str,
    pub key: &'a str,
    /// The input with its keys sorted. It may hold secrets.
    pub canonical_input: String,
    /// Lets a host encrypt the record under something that it does not store. None in process.
    pub credential: Option<&'a str>,
}

pub enum Reservation<L> {
    /// This call is the first, and does the work.
    Fresh(L),
    Replay(Value),
}

pub struct AuditEntry<'a> {
    pub request_id: &'a str,
    pub operation: &'static str,
    pub principal_id: Option<&'a str>,
    pub attribution: &'a Attribution,
    pub subject: Option<&'a Entity>,
    pub address: Option<IpAddr>,
    pub status: u16,
    /// The problem's code, or `replayed`.
    pub code: Option<&'static str>,
}

/// All that a successful call leaves behind. A host stores all of it or none.
pub struct Commit<'a, H: Host> {
    /// The handler's own writes, if it made any.
    pub transaction: Option<H::Transaction>,
    pub request_id: &'a str,
    pub attribution: &'a Attribution,
    pub artifacts: &'a [Artifact],
    pub audit: Option<AuditEntry<'a>>,
    pub replay: Option<(&'a H::Lease, &'a Value)>,
}

/// The application's side of the chain. The kernel fixes the order of these steps; the host gives them meaning.
pub trait Host: Sized + Send + Sync + 'static {
    type Principal: Principal;
    /// What the input of a public operation presents in place of a credential.
    type Claim: Send;
    /// Proof that a claim was redeemed.
    type Pass: Send + Sync;
    /// What a `share_export` operation is about to let out.
    type Export: Send;
    /// Proof that an export may go ahead.
    type Clearance: Send;
    /// Dropping one rolls it back.
    type Transaction: Send;
    /// The sole right to do the work of one idempotency key.
    type Lease: Send + Sync;

    /// Refuse at start-up an operation that declares no [`Guard`](crate::Guard).
    const NEEDS_GUARDS: bool = false;
    /// The most values in one JSON body, apart from those in [`JsonText`](crate::JsonText) fields.
    const MAX_VALUES: usize = usize::MAX;

    /// The principal that a credential names, if it is valid.
    fn authenticate(
        call: &mut Call<Self>,
        credential: &str,
    ) -> impl Future<Output = Result<Option<Self::Principal>>> + Send;

    /// Counts the call against its traffic limit. `input` may be invalid, and is null if it is not JSON.
    fn throttle(call: &mut Call<Self>, input: &Value) -> impl Future<Output = Option<Allowance>> + Send;

    /// Counts a call that was refused and met no traffic limit, such as one with a revoked credential. Past the
    /// limit the refusal becomes a 429.
    fn throttle_refusal(_call: &mut Call<Self>) -> impl Future<Output = Option<Allowance>> + Send {
        async { None }
    }

    /// Waits for a concurrent call with the same key. Another input under the same key is a 409.
    fn reserve(&self, call: IdempotentCall<'_>) -> impl Future<Output = Result<Reservation<Self::Lease>>> + Send;

    /// Frees the key of a call that failed.
    fn release(&self, lease: Self::Lease) -> impl Future<Output = ()> + Send;

    /// Decides access to a public operation, and says through [`Call::attribute`] who pays for it.
    fn redeem(call: &mut Call<Self>, claim: Self::Claim) -> impl Future<Output = Result<Self::Pass>> + Send;

    /// The caps on what the call's [payer](Call::attribution) may spend. Asked only if the operation meters something.
    fn budget(_call: &mut Call<Self>) -> impl Future<Output = Result<Option<Arc<dyn Budget>>>> + Send {
        async { Ok(None) }
    }

    /// Checks that the target of an export is live and that policy allows it.
    fn clear(call: &mut Call<Self>, export: Self::Export) -> impl Future<Output = Result<Self::Clearance>> + Send;

    fn begin(&self) -> impl Future<Output = Result<Self::Transaction>> + Send;

    /// As [`begin`](Self::begin), for a host whose transactions differ by operation.
    fn begin_for(&self, _operation: &Descriptor) -> impl Future<Output = Result<Self::Transaction>> + Send {
        self.begin()
    }

    fn commit(&self, commit: Commit<'_, Self>) -> impl Future<Output = Result<()>> + Send;

    /// Must not block: it runs for every chunk of a stream.
    fn bill(&self, attribution: &Attribution, unit: &'static str, quantity: u64);

    /// Must not block: callers who are refused decide how often it runs.
    fn audit_failure(&self, entry: AuditEntry<'_>);

    /// Told of every finished call, for metrics.
    fn observe(&self, _operation: &Descriptor, _status: u16, _elapsed: Duration) {}
}
