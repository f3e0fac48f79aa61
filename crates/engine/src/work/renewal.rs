use std::time::Duration;

use tokio_util::task::AbortOnDropHandle;

/// Renews a claim until the handle is dropped. Failures are left for the claim's holder to find.
pub fn keep_renewing<F>(every: Duration, renew: impl Fn() -> F + Send + 'static) -> AbortOnDropHandle<()>
where
    F: Future<Output: Send> + Send + 'static,
{
    AbortOnDropHandle::new(tokio::spawn(async move {
        loop {
            tokio::time::sleep(every).await;
            // Its own task, so that ending the renewals never cuts a transaction short.
            let _ = tokio::spawn(renew()).await;
        }
    }))
}
