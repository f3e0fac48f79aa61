//! Work that outlives a call: a row of the jobs table, queued in the transaction that needs it done.
//!
//! Any instance may claim a job that is due, and renews its claim for as long as it works. So a job is done at least
//! once, and by one instance at a time unless that one loses the database.

mod claim;
mod runner;

use postern_kernel::{Problem, Result};
use postern_store::{Job, JobKind, Tx};
use time::Duration;

pub use self::claim::{ClaimedJob, Jobs};
pub use self::runner::{run, run_due};

/// For work that is promised. No failure and no number of crashes ends it: it only waits longer.
pub const NEVER: Duration = Duration::MAX;

/// How one kind of job is done.
pub trait Worker: Send + Sync + 'static {
    const KIND: JobKind;
    /// On one instance.
    const AT_ONCE: usize;
    /// For one organization. A place is left, so that another never waits for its slow jobs.
    const EACH_AT_ONCE: usize = Self::AT_ONCE - 1;
    /// From the first attempt, or [`NEVER`].
    const GIVE_UP_AFTER: Duration;
    /// How long an attempt may go on once the server is told to stop.
    const GRACE: Duration;

    /// Does the work, and calls [`ClaimedJob::finish`] in the transaction that records it.
    fn perform(&self, job: &ClaimedJob) -> impl Future<Output = Result<(), Failure>> + Send;

    /// Tells the job's subject of an attempt that failed. The job has the cause, and its status says if it was the last.
    fn note_failure(&self, _tx: &mut Tx, _job: &Job) -> impl Future<Output = Result<()>> + Send {
        async { Ok(()) }
    }
}

pub struct Failure {
    pub problem: Problem,
    /// Trying again cannot help.
    pub permanent: bool,
}

impl From<Problem> for Failure {
    fn from(problem: Problem) -> Self {
        Self { permanent: problem.status() != 503, problem }
    }
}

impl From<postern_store::Error> for Failure {
    fn from(error: postern_store::Error) -> Self {
        Self { permanent: matches!(error, postern_store::Error::BlobMissing(_)), problem: error.into() }
    }
}
