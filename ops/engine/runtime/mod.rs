//! Machinery that knows little of what it runs: queues, shared work, buffered writes, metrics and background tasks.

pub mod background;
pub mod clock;
pub mod flights;
pub mod fresh;
pub mod health;
pub mod journal;
pub mod lane;
pub mod metrics;
