//! Traffic limits for the whole service.
//!
//! An instance draws calls from a shared count a twentieth of the limit at a time. So the limit is never passed, and
//! most calls cost no write.

use std::net::{IpAddr, Ipv6Addr};
use std::sync::Arc;

use dashmap::DashMap;
use postern_kernel::Allowance;
use postern_store::{Principal, Store, Timestamp};
use time::Duration;
use tokio::sync::Mutex;

use crate::clock::Clock;
use crate::settings::TrafficLimits;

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

/// Which limit a public operation's calls count against. One that declares none has the limit on public calls.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Traffic {
    /// Free under a grant.
    Tiles,
    /// Ranges are free under a grant.
    Downloads,
    /// Free, since a counted call of its principal stands behind each.
    Prepaid,
    /// Asking for a sign-in link by mail.
    SignIns,
}

/// One count of calls, and its limit.
pub struct Counter {
    key: String,
    limit: u32,
}

impl TrafficLimits {
    fn counter(&self, operation: &str, (class, usual): (&str, u32), caller: impl std::fmt::Display) -> Counter {
        let (class, limit) = self.by_operation.get(operation).map_or((class, usual), |own| (operation, *own));
        Counter { key: format!("{class} {caller}"), limit }
    }

    pub(crate) fn of_principal(&self, operation: &str, principal: &Principal) -> Counter {
        let counter = self.counter(operation, ("calls", self.per_principal), &principal.id);
        let limit = principal.calls_per_minute.map_or(counter.limit, |own| own.min(counter.limit.into()) as u32);
        Counter { limit, ..counter }
    }

    pub(crate) fn of_address(&self, operation: &str, class: Option<Traffic>, address: IpAddr) -> Counter {
        let usual = match class {
            Some(Traffic::Tiles) => ("tiles", self.token_tiles_per_address),
            Some(Traffic::Downloads) => ("downloads", self.downloads_per_address),
            Some(Traffic::SignIns) => ("sign_ins", self.sign_ins_per_address),
            Some(Traffic::Prepaid) | None => ("public", self.public_per_address),
        };
        self.counter(operation, usual, network(address))
    }

    /// Apart from the others, so that a script with a dead key costs nobody at its address a good call.
    pub(crate) fn of_refusals(&self, address: IpAddr) -> Counter {
        Counter { key: format!("refusals {}", network(address)), limit: self.public_per_address }
    }
}

pub struct RateLimiter {
    store: Store,
    clock: Clock,
    buckets: DashMap<String, Arc<Mutex<Bucket>>>,
}

impl RateLimiter {
    pub fn new(store: Store, clock: Clock) -> Arc<Self> {
        Arc::new(Self { store, clock, buckets: DashMap::new() })
    }

    pub async fn admit(self: &Arc<Self>, Counter { key, limit }: Counter) -> Option<Allowance> {
        if self.buckets.len() >= MOST_TRACKED {
            // The shared count remembers what these have drawn.
            self.buckets.clear();
        }
        let empty = || Arc::new(Mutex::new(Bucket::until(Timestamp::from_micros(0))));
        let bucket = Arc::clone(&self.buckets.entry(key.clone()).or_insert_with(empty));
        let mut bucket = bucket.lock_owned().await;
        let (now, most) = (self.clock.now(), i64::from(limit));
        if bucket.ends_at <= now {
            *bucket = Bucket::until(now + WINDOW);
        }
        if bucket.in_hand == 0 && bucket.drawn < most {
            // Its own task, so that a caller who hangs up does not cut a transaction short.
            let limiter = Arc::clone(self);
            let drawn = tokio::spawn(async move {
                limiter.draw(&key, most, &mut bucket).await;
                bucket
            });
            bucket = drawn.await.ok()?;
        }
        let admitted = bucket.in_hand > 0;
        bucket.in_hand -= i64::from(admitted);
        let remaining = ((most - bucket.drawn).max(0) + bucket.in_hand) as u32;
        // The time anew, since the window may have begun during the draw.
        let reset_seconds = bucket.ends_at.seconds_after(self.clock.now());
        Some(Allowance { limit, remaining, reset_seconds, admitted })
    }

    async fn draw(&self, key: &str, limit: i64, bucket: &mut Bucket) {
        let calls = (limit / DRAWS).max(1);
        let shared = async {
            let mut tx = self.store.begin().await?;
            let count = tx.add_traffic(key, calls, self.clock.now(), WINDOW).await?;
            tx.commit().await.map(|()| count)
        };
        let mut count = None;
        if bucket.failed_at.is_none_or(|at| at + PAUSE_AFTER_FAILURE <= self.clock.now()) {
            count = shared.await.ok();
            bucket.failed_at = count.is_none().then(|| self.clock.now());
        }
        // While the store takes no writes, each instance keeps the limit by itself.
        (bucket.drawn, bucket.ends_at) =
            count.map_or((bucket.drawn + calls, bucket.ends_at), |it| (it.used, it.ends_at));
        bucket.in_hand = (limit - (bucket.drawn - calls)).clamp(0, calls);
    }

    pub fn forget_ended(&self) {
        let now = self.clock.now();
        self.buckets.retain(|_, bucket| bucket.try_lock().map_or(true, |bucket| now < bucket.ends_at));
    }
}

/// One subscriber holds a whole IPv6 /64.
fn network(address: IpAddr) -> IpAddr {
    match address {
        IpAddr::V4(_) => address,
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
    }
}
