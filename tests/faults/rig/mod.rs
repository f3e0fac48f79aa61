//! Real processes, the services around them, and ways to break those.

pub mod bucket;
pub mod instance;
pub mod nginx;
pub mod pebble;
pub mod proxy;
pub mod site;
pub mod socket;
pub mod tiles;

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::{Duration, Instant};

pub use serde_json::{Value, json};

pub use self::instance::Instance;
pub use self::site::Site;
pub use crate::support::PASSWORD;
pub use crate::support::http::{Caller, Reply, link_terms, opening, text};

/// Far more than anything takes, so that only a failure reaches it.
pub const PATIENCE: Duration = Duration::from_secs(90);

pub async fn wait_until(what: &str, mut holds: impl AsyncFnMut() -> bool) {
    let started = Instant::now();
    while !holds().await {
        assert!(started.elapsed() < PATIENCE, "waited in vain until {what}");
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
}

/// Below the range that the system hands out, so that no connection takes it while a server restarts.
pub fn free_port() -> u16 {
    static TAKEN: AtomicU32 = AtomicU32::new(0);
    let next = || (20_000 + (std::process::id() % 60 * 200 + TAKEN.fetch_add(1, Relaxed)) % 12_000) as u16;
    std::iter::repeat_with(next).find(|port| std::net::TcpListener::bind(("127.0.0.1", *port)).is_ok()).unwrap()
}

pub fn required_variable(name: &str) -> String {
    std::env::var(name).unwrap_or_else(|_| panic!("{name} is not set: `cargo xtask ci` sets it"))
}

/// The same sequence for the same seed.
pub struct Seeded(pub u64);

impl Seeded {
    pub fn below(&mut self, limit: u64) -> u64 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) % limit
    }
}

/// Bytes in which a block that is lost, repeated or misplaced shows.
pub fn noise(seed: u64, length: usize) -> Vec<u8> {
    let mut random = Seeded(seed);
    let block: Vec<u8> = (0..length.min(65_521)).map(|_| random.below(256) as u8).collect();
    let mut bytes = block.repeat(length.div_ceil(block.len().max(1)));
    bytes.truncate(length);
    bytes
}

pub fn count_status(replies: &[Reply], status: u16) -> usize {
    replies.iter().filter(|reply| reply.status == status).count()
}

#[track_caller]
pub fn assert_unavailable(reply: &Reply, code: &str) {
    reply.refused(503, code);
    assert!(reply.header("retry-after").parse::<u32>().unwrap() > 0);
}

/// Insists that the reply is these bytes, without printing megabytes if it is not.
#[track_caller]
pub fn assert_bytes(reply: &Reply, wanted: &[u8]) {
    assert!(reply.status < 300, "{}: {:?}", reply.status, reply.body);
    assert!(reply.body == wanted, "other bytes: {} of them, for {}", reply.body.len(), wanted.len());
}
