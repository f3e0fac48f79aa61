//! Caps on what calls may spend. The host keeps the figures, and the chain holds every operation to them.

use std::sync::Arc;

use futures_util::future::BoxFuture;

use crate::{Call, Host, Problem, Raw, RawBody, Reply, Result};

/// The unit in which the chain itself meters replies.
pub const BYTES_OUT: &str = "bytes_out";

/// The caps that one call is under, and what has been spent against them.
pub trait Budget: Send + Sync + 'static {
    /// Runs before the handler, when the call holds no transaction.
    fn refresh(&self) -> BoxFuture<'_, Result<()>> {
        Box::pin(async { Ok(()) })
    }

    /// None if the unit has no cap.
    fn left(&self, unit: &'static str) -> Option<u64>;

    /// Told of the length of a stream that fits. What is not spent of it is free again once this is dropped.
    fn promise(&self, _bytes: u64) {}

    /// Asked before each chunk of a stream, for a host that lets several streams begin on the same remainder.
    fn stops_stream(&self) -> bool {
        false
    }

    /// Told of what has just been [billed](Host::bill). The reply, or its next chunk, waits for this.
    fn spend(&self, _unit: &'static str, _quantity: u64) -> BoxFuture<'_, ()> {
        Box::pin(async {})
    }

    /// Told of a call that was refused for want of `quantity`, once its transaction is dropped.
    fn refuse(&self, _unit: &'static str, _quantity: u64) -> BoxFuture<'_, ()> {
        Box::pin(async {})
    }
}

/// The budget step: refuses a call if a unit that it may spend is used up.
pub(crate) async fn admit<H: Host>(call: &mut Call<H>) -> Result<()> {
    let meters = call.descriptor.meters;
    let binds_bytes = binds_bytes(call);
    if meters.is_empty() && !binds_bytes {
        return Ok(());
    }
    if call.budget.is_none() {
        call.budget = Some(Box::pin(H::budget(call)).await?);
    }
    let Some(budget) = of(call) else { return Ok(()) };
    budget.refresh().await?;
    let units = meters.iter().copied().chain(binds_bytes.then_some(BYTES_OUT));
    let wanted = units.filter(|unit| !call.uncertain_units.contains(unit)).map(|unit| (unit, 1)).collect();
    Box::pin(require(call, &*budget, wanted)).await
}

/// Before the commit: refuses what only the handler could tell. That is a stream that would not fit, and a unit that
/// the call might not have spent.
pub(crate) async fn confirm<H: Host>(call: &mut Call<H>, stream_length: Option<u64>) -> Result<()> {
    let Some(budget) = of(call) else { return Ok(()) };
    let spent = call.usage.iter().copied().filter(|(unit, _)| call.uncertain_units.contains(unit));
    let wanted = spent.chain(stream_length.map(|length| (BYTES_OUT, length))).collect();
    Box::pin(require(call, &*budget, wanted)).await?;
    budget.promise(stream_length.filter(|_| !call.transfer.head).unwrap_or(0));
    Ok(())
}

pub(crate) fn of<H: Host>(call: &Call<H>) -> Option<Arc<dyn Budget>> {
    call.budget.clone().flatten()
}

/// Whether a spent budget of bytes stops the call.
pub(crate) fn binds_bytes<H: Host>(call: &Call<H>) -> bool {
    call.bills_bytes() && !call.descriptor.answers_over_budget
}

/// Of a reply that must fit the budget.
pub(crate) fn stream_length<H: Host>(call: &Call<H>, reply: &Reply) -> Option<u64> {
    match reply {
        Reply::Raw(Raw { body: RawBody::Stream { length, .. }, .. }) if binds_bytes(call) => Some(*length),
        _ => None,
    }
}

async fn require<H: Host>(call: &mut Call<H>, budget: &dyn Budget, wanted: Vec<(&'static str, u64)>) -> Result<()> {
    for (unit, quantity) in wanted {
        let Some(left) = budget.left(unit).filter(|left| *left < quantity) else { continue };
        call.roll_back();
        budget.refuse(unit, quantity).await;
        let detail = match left {
            0 => format!("The budget of {unit} is used up"),
            _ => format!("This needs {quantity} of {unit}, which is more than is left of that budget"),
        };
        return Err(Problem::new(402, "budget_exhausted", detail));
    }
    Ok(())
}
