//! Values whose size users choose, such as a report or the layout of a ZIP, in bounded memory.
//!
//! Few are made at once, all who want one share it, and each counts against a budget for as long as a cache or a
//! reply that is still being sent holds it. Each has an owner, the id of its organization, and one owner can take
//! neither all the makers nor all of a budget.

use std::any::{Any, TypeId};
use std::sync::Arc;
use std::time::Duration;

use postern_kernel::{JsonText, Problem, Result};
use quick_cache::Weighter;
use quick_cache::sync::Cache;
use serde_json::value::RawValue;
use tokio::sync::Semaphore;

use super::fair_budget::{FairBudget, MemoryShare};
use super::turns::Turns;

/// Room for the largest vector layer.
const CACHE_BYTES: u64 = 40 << 20;
/// Values up to this size are bounded by the number of connections alone, so large ones never crowd them out.
const SMALL_BYTES: usize = 32 << 10;
/// Values up to this size have a budget of their own, so that slow readers of large ones do not shut them out.
const MODEST_BYTES: usize = 1 << 20;
const MODEST_BUDGET_BYTES: usize = 48 << 20;
const ENTRY_OVERHEAD: usize = 512;
const MAKERS_FOR_ONE_OWNER: usize = 2;
/// Even two owners leave one for a third.
const MAKERS: usize = 2 * MAKERS_FOR_ONE_OWNER + 1;
const LONGEST_WAIT: Duration = Duration::from_secs(20);

#[derive(Clone)]
struct Cached {
    value: Arc<dyn Any + Send + Sync>,
    owner: Arc<str>,
    bytes: usize,
}

#[derive(Clone)]
struct ByBytes;

impl Weighter<(TypeId, String), Cached> for ByBytes {
    fn weight(&self, _: &(TypeId, String), cached: &Cached) -> u64 {
        (cached.bytes + ENTRY_OVERHEAD) as u64
    }
}

pub struct LargeValues {
    cache: Cache<(TypeId, String), Cached, ByBytes>,
    large_budget: FairBudget,
    modest_budget: FairBudget,
    turns: Turns,
    makers: Semaphore,
}

fn busy() -> Problem {
    Problem::unavailable("overloaded", "Too many large answers at once")
}

impl LargeValues {
    /// `budget` is for the values of over 1 MiB.
    pub fn new(budget: u64) -> Self {
        Self {
            cache: super::unsharded_cache(CACHE_BYTES, ByBytes),
            large_budget: FairBudget::new(budget as usize),
            modest_budget: FairBudget::new(MODEST_BUDGET_BYTES),
            turns: Turns::new(MAKERS_FOR_ONE_OWNER),
            makers: Semaphore::new(MAKERS),
        }
    }

    /// The value that `key` names, which must be the same whenever it is made. `make` gives it with its size, and
    /// `hold` puts it together with its part of the budget. `make` holds one of few turns, so it must not wait for a child.
    pub async fn get<T, V: Send + Sync + 'static>(
        &self,
        owner: &str,
        key: String,
        make: impl Future<Output = Result<(T, usize)>>,
        hold: impl FnOnce(T, MemoryShare) -> V,
    ) -> Result<Arc<V>> {
        let made = self.in_turn(owner, async {
            let (value, bytes) = make.await?;
            // The value takes its memory already, so it cannot wait for room.
            let share = self.take(owner, bytes, Duration::ZERO).await?;
            Ok((hold(value, share), bytes))
        });
        self.cached(owner, key, made).await
    }

    pub async fn json(
        &self,
        owner: &str,
        key: String,
        make: impl Future<Output = Result<Box<RawValue>>>,
    ) -> Result<JsonText> {
        let sized = async { make.await.map(|json| (json.get().len(), json)).map(|(bytes, json)| (json, bytes)) };
        Ok(JsonText::clone(&*self.get(owner, key, sized, JsonText::keeping).await?))
    }

    /// For JSON whose size is known before it is in memory. `locate` gives that size, and the future that reads it,
    /// which runs once there is room. Neither takes a turn, so both may be slow.
    pub async fn stored_json<F: Future<Output = Result<Box<RawValue>>>>(
        &self,
        owner: &str,
        key: String,
        locate: impl Future<Output = Result<(usize, F)>>,
    ) -> Result<JsonText> {
        let made = async {
            let (bytes, read) = locate.await?;
            let share = self.take(owner, bytes, LONGEST_WAIT).await?;
            Ok((JsonText::keeping(read.await?, share), bytes))
        };
        Ok(JsonText::clone(&*self.cached(owner, key, made).await?))
    }

    /// Runs work that takes much memory while it lasts, in turn with the making of values.
    pub async fn in_turn<T>(&self, owner: &str, work: impl Future<Output = Result<T>>) -> Result<T> {
        let turn = async { (self.turns.wait(owner).await, self.makers.acquire().await) };
        let _turn = tokio::time::timeout(LONGEST_WAIT, turn).await.map_err(|_| busy())?;
        work.await
    }

    pub fn clear(&self) {
        self.cache.clear();
    }

    async fn cached<V: Send + Sync + 'static>(
        &self,
        owner: &str,
        key: String,
        make: impl Future<Output = Result<(V, usize)>>,
    ) -> Result<Arc<V>> {
        let made = async {
            let (value, bytes) = make.await?;
            Ok::<_, Problem>(Cached { value: Arc::new(value), owner: owner.into(), bytes })
        };
        let cached = self.cache.get_or_insert_async(&(TypeId::of::<V>(), key), Box::pin(made)).await?;
        Ok(cached.value.downcast().expect("the key holds the type"))
    }

    async fn take(&self, owner: &str, bytes: usize, longest_wait: Duration) -> Result<MemoryShare> {
        let (budget, sizes) = match bytes {
            ..=SMALL_BYTES => return Ok(MemoryShare::default()),
            _ if bytes <= MODEST_BYTES => (&self.modest_budget, SMALL_BYTES + 1..=MODEST_BYTES),
            _ => (&self.large_budget, MODEST_BYTES + 1..=usize::MAX),
        };
        let evict = |owner: Option<&str>| {
            let is_in_the_way = |it: &Cached| sizes.contains(&it.bytes) && owner.is_none_or(|id| *it.owner == *id);
            self.cache.retain(|_, cached| !is_in_the_way(cached));
        };
        tokio::time::timeout(longest_wait, budget.take(owner, bytes, evict)).await.map_err(|_| busy())
    }
}

#[cfg(test)]
mod tests {
    use std::future::pending;

    use futures_util::FutureExt;
    use futures_util::future::join_all;

    use super::*;

    const MIB: usize = 1 << 20;

    async fn get(values: &LargeValues, owner: &str, key: usize, bytes: usize) -> Result<Arc<MemoryShare>> {
        values.get(owner, format!("{owner} {key} {bytes}"), async { Ok(((), bytes)) }, |(), share| share).await
    }

    async fn hold_all(values: &LargeValues, owner: &str, bytes: usize) -> Vec<Arc<MemoryShare>> {
        let mut held = Vec::new();
        while let Ok(value) = get(values, owner, held.len(), bytes).await {
            held.push(value);
        }
        held
    }

    #[tokio::test]
    async fn held_values_leave_room_for_modest_ones_and_for_other_owners() {
        let values = LargeValues::new(160 << 20);
        let held = hold_all(&values, "a", 8 * MIB).await;
        assert_eq!(held.len(), 8);
        let modest = hold_all(&values, "a", MIB).await;
        assert_eq!(modest.len(), 19);
        let of_second_owner = hold_all(&values, "b", 8 * MIB).await;
        assert_eq!(of_second_owner.len(), 8);
        assert!(get(&values, "c", 0, 32 * MIB).await.is_ok());
        assert!(get(&values, "c", 0, MIB).await.is_ok());
        drop(held);
        assert!(get(&values, "a", 100, 8 * MIB).await.is_ok());
    }

    #[tokio::test]
    async fn a_value_that_only_the_cache_holds_gives_way() {
        let values = LargeValues::new(80 << 20);
        for key in 0..10 {
            assert!(get(&values, "a", key, 30 * MIB).await.is_ok());
        }
    }

    #[tokio::test]
    async fn stored_json_is_read_only_when_there_is_room() {
        let values = LargeValues::new(80 << 20);
        let held = get(&values, "a", 0, 30 * MIB).await;
        let read = async { Ok(RawValue::NULL.to_owned()) };
        let mut waiting = Box::pin(values.stored_json("a", "layer".into(), async { Ok((30 * MIB, read)) }));
        assert!((&mut waiting).now_or_never().is_none());
        drop(held);
        assert_eq!(waiting.await.unwrap().as_str(), "null");
    }

    #[tokio::test]
    async fn slow_work_of_two_owners_holds_up_no_third() {
        let values = LargeValues::new(160 << 20);
        let slow = ["a", "b"].repeat(10).into_iter().map(|owner| values.in_turn(owner, pending::<Result<()>>()));
        let mut slow = Box::pin(join_all(slow));
        assert!((&mut slow).now_or_never().is_none());
        assert!(get(&values, "c", 0, 100).now_or_never().unwrap().is_ok());
    }
}
