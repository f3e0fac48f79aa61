//! Blocking work, on a bounded number of threads behind a bounded queue.

use std::sync::Arc;
use std::time::Duration;

use postern_kernel::{Problem, Result};
use tokio::sync::Semaphore;

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

pub struct WorkQueue {
    pub name: &'static str,
    threads: Arc<Semaphore>,
    places: Semaphore,
    capacity: usize,
    longest_wait: Duration,
}

impl WorkQueue {
    pub fn new(name: &'static str, threads: usize, queue: usize) -> Self {
        let capacity = threads + queue;
        let (threads, places) = (Arc::new(Semaphore::new(threads)), Semaphore::new(capacity));
        Self { name, threads, places, capacity, longest_wait: Duration::MAX }
    }

    /// Work that gets no thread in this time is refused.
    pub fn waiting_at_most(self, longest_wait: Duration) -> Self {
        Self { longest_wait, ..self }
    }

    /// Pieces of work running or waiting.
    pub fn depth(&self) -> usize {
        self.capacity - self.places.available_permits()
    }

    /// With the queue full it refuses at once.
    pub async fn run<T: Send + 'static>(&self, work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
        let busy =
            || Problem::unavailable("overloaded", "The server is busy").because(format!("{} is full", self.name));
        let _place = self.places.try_acquire().map_err(|_| busy())?;
        let thread = tokio::time::timeout(self.longest_wait, Arc::clone(&self.threads).acquire_owned()).await;
        let thread = thread.map_err(|_| busy())?.map_err(Problem::internal)?;
        let job = tokio::task::spawn_blocking(move || {
            let _thread = thread;
            work()
        });
        job.await.map_err(Problem::internal)?
    }
}
