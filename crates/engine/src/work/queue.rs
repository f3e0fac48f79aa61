//! Blocking work, on a bounded number of threads behind a bounded queue.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use postern_kernel::{Problem, Result};
use tokio::sync::{Semaphore, oneshot};

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

pub struct WorkQueue {
    pub name: &'static str,
    line: Arc<Mutex<Line>>,
    places: Semaphore,
    capacity: usize,
    longest_wait: Duration,
}

/// A thread that has finished takes the next job itself, so under load none has to be woken.
struct Line {
    /// By number, which is their order.
    waiting: BTreeMap<u64, Box<dyn FnOnce() + Send>>,
    next_number: u64,
    spare_threads: usize,
}

/// Takes a job out of the line when nobody waits for it any more.
struct Ticket<'a>(&'a Mutex<Line>, u64);

impl Ticket<'_> {
    /// False if the job has begun.
    fn withdraw(&self) -> bool {
        let job = self.0.lock().waiting.remove(&self.1);
        job.is_some()
    }
}

impl Drop for Ticket<'_> {
    fn drop(&mut self) {
        self.withdraw();
    }
}

impl WorkQueue {
    pub fn new(name: &'static str, threads: usize, queue: usize) -> Self {
        let (capacity, line) =
            (threads + queue, Line { waiting: BTreeMap::new(), next_number: 0, spare_threads: threads });
        Self {
            name,
            line: Arc::new(line.into()),
            places: Semaphore::new(capacity),
            capacity,
            longest_wait: Duration::MAX,
        }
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
        let (sender, mut outcome) = oneshot::channel();
        let ticket = self.submit(Box::new(move || drop(sender.send(catch_unwind(AssertUnwindSafe(work))))));
        let outcome = match tokio::time::timeout(self.longest_wait, &mut outcome).await {
            Ok(outcome) => outcome,
            Err(_) if ticket.withdraw() => return Err(busy()),
            Err(_) => outcome.await,
        };
        outcome.map_err(Problem::internal)?.map_err(|_| Problem::internal(format!("work in {} panicked", self.name)))?
    }

    fn submit(&self, job: Box<dyn FnOnce() + Send>) -> Ticket<'_> {
        let mut line = self.line.lock();
        let number = line.next_number;
        line.next_number += 1;
        line.waiting.insert(number, job);
        if line.spare_threads > 0 {
            line.spare_threads -= 1;
            drop(line);
            let line = Arc::clone(&self.line);
            tokio::task::spawn_blocking(move || std::iter::from_fn(|| line.lock().next_job()).for_each(|job| job()));
        }
        Ticket(&self.line, number)
    }
}

impl Line {
    /// With none, the thread that asks must end.
    fn next_job(&mut self) -> Option<Box<dyn FnOnce() + Send>> {
        let job = self.waiting.pop_first().map(|(_, job)| job);
        self.spare_threads += usize::from(job.is_none());
        job
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

    use futures_util::FutureExt;
    use futures_util::future::join_all;

    use super::*;

    #[tokio::test]
    async fn no_more_run_at_once_than_it_has_threads_and_a_panic_loses_none() {
        let (queue, running) = (WorkQueue::new("test", 2, 100), Arc::new(AtomicUsize::new(0)));
        let run = |number: usize| {
            let running = Arc::clone(&running);
            queue.run(move || {
                assert!(!number.is_multiple_of(10));
                let others = running.fetch_add(1, SeqCst);
                std::thread::sleep(Duration::from_micros(200));
                running.fetch_sub(1, SeqCst);
                Ok(others)
            })
        };
        for (number, outcome) in join_all((0..100).map(run)).await.into_iter().enumerate() {
            assert_eq!(outcome.ok().map(|others| others < 2), (number % 10 != 0).then_some(true));
        }
        assert_eq!(queue.depth(), 0);
    }

    #[tokio::test]
    async fn work_that_waits_too_long_or_is_given_up_never_runs_but_work_that_began_ends() {
        let queue = WorkQueue::new("test", 1, 5).waiting_at_most(Duration::from_millis(20));
        let ((release, held), (began, beginning)) = (std::sync::mpsc::channel(), std::sync::mpsc::channel());
        let mut first = Box::pin(queue.run(move || Ok((began.send(()), held.recv()))));
        assert!((&mut first).now_or_never().is_none());
        beginning.recv().unwrap();
        let ran = Arc::new(AtomicUsize::new(0));
        let count = || {
            let ran = Arc::clone(&ran);
            queue.run(move || Ok(ran.fetch_add(1, SeqCst)))
        };
        assert!(count().now_or_never().is_none());
        assert_eq!(count().await.unwrap_err().code(), "overloaded");
        assert!((&mut first).now_or_never().is_none());
        release.send(()).unwrap();
        assert!(first.await.is_ok());
        assert_eq!(ran.load(SeqCst), 0);
    }
}
