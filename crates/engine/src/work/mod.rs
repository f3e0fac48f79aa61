//! Ways to bound and share work. They know nothing of what the work is.

mod batched_reads;
mod cache;
mod children;
mod fair_budget;
mod fresh_reads;
mod large_values;
mod queue;
mod renewal;
mod single_flight;
mod turns;
mod versioned;

pub use self::batched_reads::BatchedReads;
pub use self::cache::unsharded_cache;
pub use self::children::{ChildMemory, Children};
pub use self::fair_budget::MemoryShare;
pub use self::fresh_reads::FreshReads;
pub use self::large_values::LargeValues;
pub use self::queue::{WorkQueue, cores};
pub use self::renewal::keep_renewing;
pub use self::single_flight::{SharedTask, SingleFlight, spawn_shared};
pub use self::turns::Turns;
pub use self::versioned::Versioned;
