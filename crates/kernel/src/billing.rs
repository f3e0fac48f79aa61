//! The billing step: what a call has metered, and the bytes of its reply, which no operation can leave out.

use std::io;
use std::sync::Arc;

use bytes::Bytes;
use futures_util::future::join_all;
use futures_util::{StreamExt, TryStreamExt, stream};

use crate::{BYTES_OUT, ByteStream, Call, Host, RawBody, Reply, budget};

pub(crate) async fn bill<H: Host>(call: &mut Call<H>, reply: &mut Reply) {
    if call.bills_bytes() && !call.transfer.head {
        match reply {
            Reply::Json(value) => call.usage.push((BYTES_OUT, value.to_string().len() as u64)),
            Reply::Raw(raw) if raw.status >= 300 => {}
            Reply::Raw(raw) => match &mut raw.body {
                RawBody::Bytes(bytes) => call.usage.push((BYTES_OUT, bytes.len() as u64)),
                RawBody::Stream { chunks, .. } => {
                    *chunks = billed_as_sent(call, std::mem::replace(chunks, stream::empty().boxed()));
                }
            },
        }
    }
    for (unit, quantity) in &call.usage {
        call.host.bill(&call.attribution, unit, *quantity);
    }
    if let Some(budget) = budget::of(call) {
        join_all(call.usage.iter().map(|(unit, quantity)| budget.spend(unit, *quantity))).await;
    }
}

/// Bills each chunk as it leaves, so that a download that is broken off costs what was sent.
fn billed_as_sent<H: Host>(call: &Call<H>, chunks: ByteStream) -> ByteStream {
    let host = Arc::clone(&call.host);
    let attribution = call.attribution.clone();
    let budget = budget::of(call);
    let may_be_stopped = budget::binds_bytes(call);
    let bill = move |chunk: Bytes| {
        let budget = budget.clone();
        let is_stopped = may_be_stopped && budget.as_ref().is_some_and(|budget| budget.stops_stream());
        if !is_stopped {
            host.bill(&attribution, BYTES_OUT, chunk.len() as u64);
        }
        async move {
            if is_stopped {
                return Err(io::Error::other("the budget was used up meanwhile"));
            }
            if let Some(budget) = budget {
                budget.spend(BYTES_OUT, chunk.len() as u64).await;
            }
            Ok(chunk)
        }
    };
    chunks.and_then(bill).boxed()
}
