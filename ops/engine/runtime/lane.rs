//! Blocking work, on a bounded number of threads behind a bounded queue.

use std::sync::Arc;

use postern_kernel::{Problem, Result};
use tokio::sync::Semaphore;

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

pub struct Lane {
    pub name: &'static str,
    threads: Arc<Semaphore>,
    places: Semaphore,
    capacity: usize,
}

impl Lane {
    pub fn new(name: &'static str, threads: usize, queue: usize) -> Self {
        let capacity = threads + queue;
        Self { name, threads: Arc::new(Semaphore::new(threads)), places: Semaphore::new(capacity), capacity }
    }

    /// Jobs running or waiting.
    pub fn depth(&self) -> usize {
        self.capacity - self.places.available_permits()
    }

    /// With the queue full it refuses at once.
    pub async fn run<T: Send + 'static>(&self, work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
        let busy =
            |_| Problem::unavailable("overloaded", "The server is busy").because(format!("{} is full", self.name));
        let _place = self.places.try_acquire().map_err(busy)?;
        let thread = Arc::clone(&self.threads).acquire_owned().await.map_err(Problem::internal)?;
        let job = tokio::task::spawn_blocking(move || {
            let _thread = thread;
            work()
        });
        job.await.map_err(Problem::internal)?
    }
}
