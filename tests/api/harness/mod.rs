//! A server of its own for each test, and the things around it.

pub mod inputs;
pub mod program;
pub mod relay;
mod service;

use std::time::Duration;

pub use futures_util::future::join_all;
pub use reqwest::Method;
pub use serde_json::{Value, json};

pub use self::service::Service;
pub use crate::support::PASSWORD;
pub use crate::support::endpoint::Endpoint;
pub use crate::support::http::{Caller, Reply, link_terms, merged, opening, text};

pub const MINUTE: Duration = Duration::from_secs(60);
pub const HOUR: Duration = Duration::from_secs(3600);
pub const DAY: Duration = Duration::from_secs(86_400);
pub const CONTENT: &[u8] = b"0123456789 and the rest of the report";
pub const NO_SUCH_ID: &str = "00000000-0000-7000-8000-000000000000";

/// Waits for background work. The deadline only turns a hang into a failure.
pub async fn eventually<T>(what: &str, mut check: impl AsyncFnMut() -> Option<T>) -> T {
    for _ in 0..2400 {
        if let Some(found) = check().await {
            return found;
        }
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
    panic!("never happened: {what}")
}

/// One field of each element of a list.
#[track_caller]
pub fn column(list: &Value, field: &str) -> Vec<Value> {
    list.as_array().unwrap_or_else(|| panic!("not a list: {list}")).iter().map(|it| it[field].clone()).collect()
}

pub fn count_status(replies: &[Reply], status: u16) -> usize {
    replies.iter().filter(|reply| reply.status == status).count()
}

/// Asserts that `actual` has each field of `expected`, with that value.
#[track_caller]
pub fn assert_has(actual: &Value, expected: Value) {
    for (field, value) in expected.as_object().unwrap() {
        assert_eq!(actual.get(field), Some(value), "{field} of {actual}");
    }
}

pub fn holds(haystack: &[u8], needle: &str) -> bool {
    String::from_utf8_lossy(haystack).contains(needle)
}

/// Bytes in which any shift or gap shows.
pub fn patterned(length: usize) -> Vec<u8> {
    (0..length as u64).map(|place| (place.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 56) as u8).collect()
}

/// The names and contents of an archive's entries, with their checksums verified.
pub fn unzip(bytes: &[u8]) -> Vec<(String, Vec<u8>)> {
    let mut archive = zip::ZipArchive::new(std::io::Cursor::new(bytes)).unwrap();
    let count = archive.len();
    let read = |place| {
        let (mut entry, mut content) = (archive.by_index(place).unwrap(), Vec::new());
        std::io::copy(&mut entry, &mut content).unwrap();
        (entry.name().to_owned(), content)
    };
    (0..count).map(read).collect()
}

impl Reply {
    /// The one refusal of every failed redemption.
    #[track_caller]
    pub fn shut(&self) {
        self.refused(401, "invalid_share_link");
        assert_eq!(self.json()["detail"], "Invalid or expired share link");
    }

    #[track_caller]
    pub fn absent(&self) {
        self.refused(404, "not_found");
    }
}
