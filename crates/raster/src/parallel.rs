//! Spreading the work on one file over several threads, in bounded memory.

use std::{
    collections::VecDeque,
    io,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{
        LazyLock, Mutex,
        mpsc::{Receiver, Sender, SyncSender, channel, sync_channel},
    },
    thread,
};

use crate::error::Result;

/// One thread reads and writes for them all, and could not feed more.
const MAX_THREADS: usize = 4;
const JOBS_A_THREAD: usize = 2;

static THREADS: LazyLock<usize> =
    LazyLock::new(|| thread::available_parallelism().map_or(1, usize::from).min(MAX_THREADS));

/// Gives the results of its jobs in the order that they were pushed.
pub(crate) struct Workers<J, R> {
    jobs: Sender<(J, SyncSender<Result<R>>)>,
    results: VecDeque<Receiver<Result<R>>>,
}

/// Lends `user` threads that do `work`.
pub(crate) fn with_workers<J: Send, R: Send, T>(
    work: impl Fn(J) -> Result<R> + Sync,
    user: impl FnOnce(&mut Workers<J, R>) -> Result<T>,
) -> Result<T> {
    let (jobs, waiting) = channel::<(J, SyncSender<Result<R>>)>();
    let waiting = Mutex::new(waiting);
    let next = || waiting.lock().ok()?.recv().ok();
    thread::scope(|scope| {
        // Dropping it ends the threads.
        let mut workers = Workers { jobs, results: VecDeque::new() };
        for _ in 0..*THREADS {
            thread::Builder::new().name("prepare".into()).spawn_scoped(scope, || {
                while let Some((job, result)) = next() {
                    // A thread that ended would leave its user waiting.
                    let outcome = catch_unwind(AssertUnwindSafe(|| work(job)));
                    let _ = result.send(outcome.unwrap_or_else(|_| Err(lost().into())));
                }
            })?;
        }
        user(&mut workers)
    })
}

fn lost() -> io::Error {
    io::Error::other("a worker panicked")
}

impl<J, R> Workers<J, R> {
    pub fn has_room(&self) -> bool {
        self.results.len() < JOBS_A_THREAD * *THREADS
    }

    pub fn push(&mut self, job: J) {
        let (sender, result) = sync_channel(1);
        // The receiving end outlives this.
        let _ = self.jobs.send((job, sender));
        self.results.push_back(result);
    }

    /// Waits for the oldest result, if any is to come.
    pub fn pop(&mut self) -> Result<Option<R>> {
        let receive = |result: Receiver<_>| result.recv().map_err(|_| lost())?;
        self.results.pop_front().map(receive).transpose()
    }

    /// Returns the result that had to make room for the job, if one had to.
    pub fn exchange(&mut self, job: J) -> Result<Option<R>> {
        let oldest = if self.has_room() { None } else { self.pop()? };
        self.push(job);
        Ok(oldest)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Error;

    #[test]
    fn results_keep_their_order_up_to_the_first_failure() {
        let work = |job: u64| {
            thread::sleep(std::time::Duration::from_micros(job * 7919 % 500));
            if job == 60 { Err(Error::File("sixty".into())) } else { Ok(job) }
        };
        let mut seen = Vec::new();
        let ended =
            with_workers(work, |workers| (0..100).try_for_each(|job| workers.exchange(job).map(|it| seen.extend(it))));
        assert!(matches!(ended, Err(Error::File(cause)) if cause == "sixty"));
        assert_eq!(seen, Vec::from_iter(0..60));
    }
}
