//! Values whose size users choose, such as a report or the layout of a ZIP, in bounded memory.
//!
//! Few are made at once, all who want one share it, and each counts against a budget for as long as a cache or a
//! reply that is still being sent holds it.

use std::any::{Any, TypeId};
use std::sync::Arc;
use std::time::Duration;

use postern_kernel::{JsonText, Problem, Result};
use quick_cache::Weighter;
use quick_cache::sync::Cache;
use serde_json::value::RawValue;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

const BUDGET_BYTES: usize = 96 << 20;
const CACHE_BYTES: usize = 32 << 20;
/// Values up to this size are bounded by the number of connections alone, so large ones never crowd them out.
const SMALL_BYTES: usize = 32 << 10;
/// Values up to this size have a budget of their own, so that slow readers of large ones do not shut them out.
const MODEST_BYTES: usize = 1 << 20;
const MODEST_BUDGET_BYTES: usize = CACHE_BYTES + (16 << 20);
const ENTRY_OVERHEAD: usize = 512;
const MADE_AT_ONCE: usize = 2;
const PATIENCE: Duration = Duration::from_secs(20);

#[derive(Clone)]
struct Cached {
    value: Arc<dyn Any + Send + Sync>,
    bytes: usize,
}

#[derive(Clone)]
struct ByBytes;

impl Weighter<(TypeId, String), Cached> for ByBytes {
    fn weight(&self, _: &(TypeId, String), cached: &Cached) -> u64 {
        (cached.bytes + ENTRY_OVERHEAD) as u64
    }
}

/// A value's part of the budget. The value keeps it.
pub struct MemoryShare {
    _permit: Option<OwnedSemaphorePermit>,
}

pub struct LargeValues {
    cache: Cache<(TypeId, String), Cached, ByBytes>,
    budget: Arc<Semaphore>,
    modest_budget: Arc<Semaphore>,
    makers: Semaphore,
}

impl Default for LargeValues {
    fn default() -> Self {
        Self {
            cache: super::unsharded_cache(CACHE_BYTES as u64, ByBytes),
            budget: Arc::new(Semaphore::new(BUDGET_BYTES)),
            modest_budget: Arc::new(Semaphore::new(MODEST_BUDGET_BYTES)),
            makers: Semaphore::new(MADE_AT_ONCE),
        }
    }
}

fn busy() -> Problem {
    Problem::unavailable("overloaded", "Too many large answers at once")
}

impl LargeValues {
    /// The value that `key` names, which must be the same whenever it is made. `make` gives it with its size, and
    /// `hold` puts it together with its part of the budget.
    pub async fn get<T, V: Send + Sync + 'static>(
        &self,
        key: String,
        make: impl Future<Output = Result<(T, usize)>>,
        hold: impl FnOnce(T, MemoryShare) -> V,
    ) -> Result<Arc<V>> {
        let made = self.in_turn(async {
            let (value, bytes) = make.await?;
            Ok(Cached { value: Arc::new(hold(value, self.take(bytes)?)), bytes })
        });
        let cached = self.cache.get_or_insert_async(&(TypeId::of::<V>(), key), Box::pin(made)).await?;
        Ok(cached.value.downcast().expect("the key holds the type"))
    }

    pub async fn json(&self, key: String, make: impl Future<Output = Result<Box<RawValue>>>) -> Result<JsonText> {
        let sized = async { make.await.map(|json| (json.get().len(), json)).map(|(bytes, json)| (json, bytes)) };
        Ok(JsonText::clone(&*self.get(key, sized, JsonText::keeping).await?))
    }

    /// Runs work that takes much memory while it lasts, in turn with the making of values.
    pub async fn in_turn<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        let turn = tokio::time::timeout(PATIENCE, self.makers.acquire()).await;
        let _turn = turn.map_err(|_| busy())?.map_err(Problem::internal)?;
        work.await
    }

    pub fn clear(&self) {
        self.cache.clear();
    }

    fn take(&self, bytes: usize) -> Result<MemoryShare> {
        // One that is larger than the budget can still be had when no other is being sent.
        let wanted = bytes.min(BUDGET_BYTES - CACHE_BYTES) as u32;
        let budget = if bytes > MODEST_BYTES { &self.budget } else { &self.modest_budget };
        let permit = (bytes > SMALL_BYTES).then(|| Arc::clone(budget).try_acquire_many_owned(wanted));
        Ok(MemoryShare { _permit: permit.transpose().map_err(|_| busy())? })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn large_values_that_are_held_leave_room_for_modest_ones() {
        let values = LargeValues::default();
        let get = |key: usize, bytes| values.get(key.to_string(), async move { Ok(((), bytes)) }, |(), share| share);
        let mut held = Vec::new();
        while let Ok(value) = get(held.len(), 8 << 20).await {
            held.push(value);
        }
        assert_eq!(held.len(), BUDGET_BYTES >> 23);
        assert!(get(100, MODEST_BYTES).await.is_ok());
        held.clear();
        assert!(get(101, 8 << 20).await.is_ok());
    }
}
