use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use postern_store::Timestamp;
use time::Duration;

/// The system's time, which a test can move ahead instead of sleeping.
#[derive(Clone, Default)]
pub struct Clock {
    ahead_micros: Arc<AtomicI64>,
}

impl Clock {
    pub fn starting_at(now: Timestamp) -> Self {
        Self { ahead_micros: Arc::new((now.micros() - Timestamp::now().micros()).into()) }
    }

    pub fn now(&self) -> Timestamp {
        Timestamp::now() + Duration::microseconds(self.ahead_micros.load(Relaxed))
    }

    pub fn advance(&self, span: std::time::Duration) {
        self.ahead_micros.fetch_add(span.as_micros() as i64, Relaxed);
    }
}
