//! Traffic limits for the whole service.
//!
//! An instance draws calls from a shared count a twentieth of the limit at a time. So the limit is never passed, and
//! most calls cost no write.

use std::net::{IpAddr, Ipv6Addr};
use std::sync::Arc;

use dashmap::DashMap;
use postern_kernel::Allowance;
use serde_json::Value;
use time::Duration;
use tokio::sync::Mutex;

use super::grants::{self, Grant};
use crate::prelude::*;

const WINDOW: Duration = Duration::minutes(1);
const DRAWS: i64 = 20;
/// After a draw has failed, the calls that queued behind it do not each wait for one of their own.
const PAUSE_AFTER_FAILURE: Duration = Duration::seconds(2);
const MOST_TRACKED: usize = 200_000;

struct Bucket {
    ends_at: Timestamp,
    /// By all instances, as of the last draw.
    drawn: i64,
    in_hand: i64,
    failed_at: Option<Timestamp>,
}

impl Bucket {
    fn until(ends_at: Timestamp) -> Self {
        Self { ends_at, drawn: 0, in_hand: 0, failed_at: None }
    }
}

#[derive(Default)]
pub struct Traffic {
    buckets: DashMap<String, Arc<Mutex<Bucket>>>,
}

/// None if no limit applies.
pub async fn admit(call: &mut Call, input: &Value) -> Option<Allowance> {
    let app = call.host();
    let (key, limit) = bucket_for(&app, call, input)?;
    if app.traffic.buckets.len() >= MOST_TRACKED {
        // The shared count remembers what these have drawn.
        app.traffic.buckets.clear();
    }
    let empty = || Arc::new(Mutex::new(Bucket::until(Timestamp::from_micros(0))));
    let bucket = Arc::clone(&app.traffic.buckets.entry(key.clone()).or_insert_with(empty));
    let mut bucket = bucket.lock_owned().await;
    let (now, most) = (app.now(), i64::from(limit));
    if bucket.ends_at <= now {
        *bucket = Bucket::until(now + WINDOW);
    }
    if bucket.in_hand == 0 && bucket.drawn < most {
        // Its own task, so that a caller who hangs up does not cut a transaction short.
        bucket = tokio::spawn(async move {
            draw(&app, &key, most, &mut bucket).await;
            bucket
        })
        .await
        .ok()?;
    }
    let admitted = bucket.in_hand > 0;
    bucket.in_hand -= i64::from(admitted);
    let remaining = ((most - bucket.drawn).max(0) + bucket.in_hand) as u32;
    // The time anew, since the window may have begun during the draw.
    let reset_seconds = bucket.ends_at.seconds_after(call.host().now());
    Some(Allowance { limit, remaining, reset_seconds, admitted })
}

async fn draw(app: &Postern, key: &str, limit: i64, bucket: &mut Bucket) {
    let calls = (limit / DRAWS).max(1);
    let shared = async {
        let mut tx = app.store.begin().await?;
        let count = tx.add_traffic(key, calls, app.now(), WINDOW).await?;
        tx.commit().await.map(|()| count)
    };
    let mut count = None;
    if bucket.failed_at.is_none_or(|at| at + PAUSE_AFTER_FAILURE <= app.now()) {
        count = shared.await.ok();
        bucket.failed_at = count.is_none().then(|| app.now());
    }
    // While the store takes no writes, each instance keeps the limit by itself.
    (bucket.drawn, bucket.ends_at) = count.map_or((bucket.drawn + calls, bucket.ends_at), |it| (it.used, it.ends_at));
    bucket.in_hand = (limit - (bucket.drawn - calls)).clamp(0, calls);
}

fn bucket_for(app: &Postern, call: &Call, input: &Value) -> Option<(String, u32)> {
    let (limits, address, operation) = (app.settings.traffic.as_ref()?, call.address()?, call.descriptor().id);
    let grant = input["grant"].as_str().unwrap_or_default();
    let (class, usual) = match operation {
        _ if !call.descriptor().public => ("calls", limits.per_principal),
        // One call of its principal stands behind each upload URL.
        "uploads.receive" => return None,
        "items.tile.fetch" if grants::open_member_grant(app, grant).is_some() => return None,
        "share.tile.render" if Grant::open(app, grant).is_some() => return None,
        "share.download" if call.transfer().range.is_some() && Grant::open(app, grant).is_some() => return None,
        "share.tile.render" if grant.is_empty() => ("tiles", limits.token_tiles_per_address),
        "share.download" => ("downloads", limits.downloads_per_address),
        _ => ("public", limits.public_per_address),
    };
    let (class, limit) = limits.by_operation.get(operation).map_or((class, usual), |own| (operation, *own));
    Some(match call.principal() {
        Ok(principal) => {
            let own = principal.calls_per_minute.map_or(limit, |own| own.min(limit.into()) as u32);
            (format!("{class} {}", principal.id), own)
        }
        Err(_) => (format!("{class} {}", network(address)), limit),
    })
}

/// One subscriber holds a whole IPv6 /64.
fn network(address: IpAddr) -> IpAddr {
    match address {
        IpAddr::V4(_) => address,
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
    }
}

impl Traffic {
    pub fn forget_ended(&self, now: Timestamp) {
        self.buckets.retain(|_, bucket| bucket.try_lock().map_or(true, |bucket| now < bucket.ends_at));
    }
}
