//! How much an HTTP/2 client may send ahead. An upload gets one window through in each round trip, and a connection
//! whose uploads wait for the disk holds one window in memory.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// 335 Mbit/s at a round trip of 100 ms.
const WIDE: u32 = 4 << 20;
const NARROW: u32 = 1 << 20;
/// So many uploads share the server's line, and none of them needs a wide window.
const MANY_UPLOADS: usize = 16;

/// Counts the uploads under way.
#[derive(Default)]
pub(crate) struct Uploads(Arc<AtomicUsize>);

impl Uploads {
    pub fn window_for_new_connection(&self) -> u32 {
        if self.0.load(Relaxed) < MANY_UPLOADS { WIDE } else { NARROW }
    }

    pub fn begin(&self) -> Upload {
        self.0.fetch_add(1, Relaxed);
        Upload(Arc::clone(&self.0))
    }
}

pub(crate) struct Upload(Arc<AtomicUsize>);

impl Drop for Upload {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Relaxed);
    }
}
