//! The memory that the converter's child processes share.
//!
//! What a file needs is not known beforehand, and most need little. So a child claims memory as it grows. One that
//! finds none left is ended, and starts again once more than it had is free.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use parking_lot::Mutex;
use postern_convert::{CHILD_MEMORY, Launcher};
use postern_kernel::{Problem, Result};
use tokio::sync::Notify;

/// An owner with several children leaves this much to other owners. It is enough for a usual preview or cut.
const LEFT_FOR_OTHERS: u64 = 80 << 20;
/// A child that starts again gets this much more than it was refused. It doubles each time, so restarts are few.
const FIRST_MARGIN: u64 = 16 << 20;

pub struct Children {
    program: PathBuf,
    allowance: u64,
    /// The bytes that each owner's children hold.
    held: Mutex<HashMap<String, u64>>,
    released: Notify,
}

/// One child's part of the allowance, until this is dropped.
pub struct ChildMemory {
    children: Arc<Children>,
    owner: String,
    held: AtomicU64,
    /// What the child claims when it starts, if that has been given back meanwhile.
    first_claim: AtomicU64,
    /// The claim that was refused, or 0.
    refused: AtomicU64,
}

impl Children {
    pub fn new(program: PathBuf, allowance: u64) -> Arc<Self> {
        Arc::new(Self { program, allowance, held: Mutex::default(), released: Notify::new() })
    }

    /// Calls `attempt` until its child has had the memory that it needs. `attempt` should take its turn in any queue
    /// itself, so that nobody waits behind a child that waits for memory.
    pub async fn run<T, F: Future<Output = Result<T>>>(
        self: &Arc<Self>,
        owner: &str,
        longest_wait: Duration,
        attempt: impl Fn(Arc<ChildMemory>) -> F,
    ) -> Result<T> {
        let mut memory = Arc::new(self.nothing_for(owner));
        let mut margin = FIRST_MARGIN;
        loop {
            let outcome = attempt(Arc::clone(&memory)).await;
            let refused = memory.refused.load(Relaxed);
            if refused == 0 {
                return outcome;
            }
            let wanted = (refused + margin).min(memory.memory_limit());
            margin *= 2;
            drop(memory);
            let waited = tokio::time::timeout(longest_wait, self.wait_for(owner, wanted)).await;
            let busy = |_| Problem::unavailable("overloaded", "Too many large files are being read at once");
            memory = Arc::new(waited.map_err(busy)?);
            memory.give_back_until_start();
        }
    }

    /// Whoever fits goes first, so a large child that waits keeps no small one out.
    async fn wait_for(self: &Arc<Self>, owner: &str, bytes: u64) -> ChildMemory {
        let memory = self.nothing_for(owner);
        loop {
            let released = self.released.notified();
            if memory.grow_to(bytes) {
                return memory;
            }
            released.await;
        }
    }

    fn nothing_for(self: &Arc<Self>, owner: &str) -> ChildMemory {
        ChildMemory {
            children: Arc::clone(self),
            owner: owner.into(),
            held: 0.into(),
            first_claim: 0.into(),
            refused: 0.into(),
        }
    }
}

impl ChildMemory {
    /// A child may stand long in its queue, so others can use its memory until it starts.
    fn give_back_until_start(&self) {
        self.first_claim.store(self.release(), Relaxed);
    }

    /// Returns how much it held.
    fn release(&self) -> u64 {
        let mut held = self.children.held.lock();
        let own = self.held.swap(0, Relaxed);
        if let Some(of_owner) = held.get_mut(&self.owner) {
            *of_owner -= own;
        }
        held.retain(|_, bytes| *bytes > 0);
        self.children.released.notify_waiters();
        own
    }

    fn grow_to(&self, bytes: u64) -> bool {
        let mut held = self.children.held.lock();
        let own = self.held.load(Relaxed);
        if bytes <= own {
            return true;
        }
        let allowance = self.children.allowance;
        let of_all = held.values().sum::<u64>() - own;
        let of_owner = held.get(&self.owner).map_or(0, |all| all - own);
        let is_fair = of_owner == 0 || of_owner + bytes + LEFT_FOR_OTHERS <= allowance;
        if !is_fair || of_all + bytes > allowance {
            return false;
        }
        held.insert(self.owner.clone(), of_owner + bytes);
        self.held.store(bytes, Relaxed);
        true
    }
}

impl Launcher for ChildMemory {
    fn program(&self) -> &Path {
        &self.children.program
    }

    fn memory_limit(&self) -> u64 {
        CHILD_MEMORY.min(self.children.allowance)
    }

    fn claim_memory(&self, bytes: u64) -> bool {
        let bytes = bytes.max(self.first_claim.load(Relaxed));
        let is_granted = self.grow_to(bytes);
        if !is_granted {
            self.refused.store(bytes, Relaxed);
        }
        is_granted
    }
}

impl Drop for ChildMemory {
    fn drop(&mut self) {
        self.release();
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    const MIB: u64 = 1 << 20;

    async fn needing(children: &Arc<Children>, owner: &str, mib: u64) -> Result<()> {
        let attempt = |memory: Arc<ChildMemory>| async move {
            if memory.claim_memory(mib * MIB) { Ok(()) } else { Err(Problem::internal("it was ended")) }
        };
        children.run(owner, Duration::from_secs(60), attempt).await
    }

    #[tokio::test]
    async fn a_large_child_waits_for_another_and_small_ones_pass_it() {
        let children = Children::new(PathBuf::new(), 512 * MIB);
        let upload = children.wait_for("a", CHILD_MEMORY).await;
        let mut large = Box::pin(needing(&children, "a", 300));
        assert!((&mut large).now_or_never().is_none());
        assert!(needing(&children, "a", 80).now_or_never().unwrap().is_ok());
        assert!(needing(&children, "b", 160).now_or_never().unwrap().is_ok());
        drop(upload);
        assert!(large.await.is_ok());
        assert!(children.held.lock().is_empty());
    }

    #[tokio::test]
    async fn a_child_that_fits_beside_a_long_one_waits_only_for_the_short_ones() {
        let children = Children::new(PathBuf::new(), 512 * MIB);
        let _upload = children.wait_for("a", CHILD_MEMORY).await;
        let preview = children.wait_for("b", 100 * MIB).await;
        let mut next = Box::pin(needing(&children, "c", 120));
        assert!((&mut next).now_or_never().is_none());
        drop(preview);
        assert!(next.now_or_never().unwrap().is_ok());
    }

    #[tokio::test]
    async fn a_child_that_stands_in_a_queue_holds_nothing_until_it_starts() {
        let children = Children::new(PathBuf::new(), 256 * MIB);
        let queued = children.wait_for("a", 250 * MIB).await;
        queued.give_back_until_start();
        assert!(needing(&children, "b", 200).now_or_never().unwrap().is_ok());
        assert!(queued.claim_memory(MIB));
        assert!(needing(&children, "b", 200).now_or_never().is_none());
    }

    #[tokio::test]
    async fn one_owner_cannot_take_all_of_the_allowance() {
        let children = Children::new(PathBuf::new(), 512 * MIB);
        let held = Vec::from_iter(std::iter::from_fn(|| children.wait_for("a", 16 * MIB).now_or_never()));
        assert_eq!(held.len(), 27);
        assert!(needing(&children, "b", 80).now_or_never().unwrap().is_ok());
        assert!(needing(&children, "b", 81).now_or_never().is_none());
    }
}
