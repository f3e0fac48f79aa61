//! What an operation acts on, and who may.

use crate::{Call, Host, Result};

/// Names what a call acts on and the access that it needs. An operation makes one from its input, the chain checks
/// it, and the handler gets its [`Proof`](Self::Proof).
pub trait Guard<H: Host>: Send + 'static {
    /// The operation needs no credential: [`authorize`](Self::authorize) redeems what its input presents.
    const PUBLIC: bool = false;
    /// [`clear`](Self::clear) is the export pipeline, which `share_export` operations need and others may not have.
    const EXPORTS: bool = false;

    /// What is known once the caller is let in.
    type Permit: Send + 'static;
    /// What the handler gets. If only this guard can make one, no handler can skip the check.
    type Proof: Send + 'static;

    /// Runs for every call, before idempotency, so that a replay needs the access that the call needs now.
    fn authorize(self, call: &mut Call<H>) -> impl Future<Output = Result<Self::Permit>> + Send;

    /// Runs only for a call that is to do its work, just before the handler.
    fn clear(permit: Self::Permit, call: &mut Call<H>) -> impl Future<Output = Result<Self::Proof>> + Send;
}
