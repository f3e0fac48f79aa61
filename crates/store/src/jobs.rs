//! Work that outlives a call.

use crate::{Result, Store, Timestamp, Tx};

word_enum! {
    pub enum JobKind {
        SendMail = "send_mail",
        ProcessUpload = "process_upload",
        DeleteFile = "delete_file",
        ExamineAsset = "examine_asset",
        CopyStrips = "copy_strips",
        Erase = "erase",
        Scrub = "scrub",
        PurgeUnused = "purge_unused",
        SendNotice = "send_notice",
        DeliverEvent = "deliver_event",
        SendSignIn = "send_sign_in",
        AnswerSignInRequest = "answer_sign_in_request",
    }
}

word_enum! {
    pub enum JobStatus {
        Queued = "queued",
        Failed = "failed",
    }
}

record! {
    /// A subject has at most one of each kind. One that succeeds is deleted.
    pub struct Job in "jobs" is Keyed {
        pub id: String,
        pub kind: JobKind,
        /// The id of a mail, a notice, a sign-in, a delivery, an upload, an asset or a link's target, or the location of a file.
        pub subject_id: String,
        /// Organizations take turns. For a delivery this is its subscription, so that endpoints do.
        pub organization_id: String,
        /// Of the call that queued it.
        pub request_id: String,
        pub status: JobStatus,
        /// Names the attempt that is under way.
        pub holder: Option<String>,
        pub attempts: i64,
        /// Attempts that never ended, as when their process died.
        pub interruptions: i64,
        pub error: Option<String>,
        /// When the first attempt began.
        pub started_at: Option<Timestamp>,
        /// When the next attempt may start. A holder keeps moving this ahead.
        pub due_at: Timestamp,
    }
}

impl JobKind {
    pub fn id_for(self, subject_id: &str) -> String {
        format!("{} {subject_id}", self.as_str())
    }
}

impl Job {
    pub fn new(kind: JobKind, subject_id: &str, organization_id: &str, request_id: &str, due_at: Timestamp) -> Self {
        Self {
            id: kind.id_for(subject_id),
            kind,
            subject_id: subject_id.into(),
            organization_id: organization_id.into(),
            request_id: request_id.into(),
            status: JobStatus::Queued,
            holder: None,
            attempts: 0,
            interruptions: 0,
            error: None,
            started_at: None,
            due_at,
        }
    }
}

impl Store {
    /// The longest due job of the first organization after `after` that has one.
    pub async fn next_due_job(&self, kind: JobKind, after: Option<&str>, now: Timestamp) -> Result<Option<Job>> {
        let beyond = if after.is_some() { ">" } else { ">=" };
        let clauses = format!(
            "WHERE kind = $1 AND status = 'queued' AND organization_id {beyond} $2 AND due_at <= $3
             ORDER BY organization_id, due_at LIMIT 1"
        );
        Ok(self.find(&clauses, params![kind, after.unwrap_or_default(), now]).await?.pop())
    }

    pub async fn count_jobs(&self, kind: JobKind, status: JobStatus) -> Result<i64> {
        self.count("jobs WHERE kind = $1 AND status = $2", params![kind, status]).await
    }
}

impl Tx {
    /// False if the holder has lost the job.
    pub async fn renew_job(&mut self, id: &str, holder: &str, until: Timestamp) -> Result<bool> {
        self.run("UPDATE jobs SET due_at = $3 WHERE id = $1 AND holder = $2", params![id, holder, until]).await
    }

    /// False if the holder has lost the job.
    pub async fn finish_job(&mut self, id: &str, holder: &str) -> Result<bool> {
        self.run("DELETE FROM jobs WHERE id = $1 AND holder = $2", params![id, holder]).await
    }

    /// Begins up to `most` of the organization's due jobs of this kind that nobody holds. They are due again at `until`.
    pub async fn begin_due_jobs(
        &mut self,
        like: &Job,
        now: Timestamp,
        until: Timestamp,
        most: i64,
    ) -> Result<Vec<Job>> {
        let sql = "UPDATE jobs SET attempts = attempts + 1, due_at = $4 WHERE due_at <= $3 AND id IN (
                       SELECT id FROM jobs WHERE kind = $1 AND status = 'queued' AND organization_id = $2 AND due_at <= $3
                       AND holder IS NULL ORDER BY due_at LIMIT $5
                   ) RETURNING *";
        self.all(sql, params![like.kind, like.organization_id, now, until, most]).await
    }

    /// Those that are not due yet, and whose subject ends in `suffix`, which must hold no wildcard.
    pub async fn later_jobs(
        &mut self,
        kind: JobKind,
        organization_id: &str,
        suffix: &str,
        now: Timestamp,
    ) -> Result<Vec<Job>> {
        let clauses =
            "WHERE kind = $1 AND status = 'queued' AND organization_id = $2 AND due_at > $3 AND subject_id LIKE $4";
        self.find(clauses, params![kind, organization_id, now, format!("%{suffix}")]).await
    }

    /// Makes a job that has not begun due now.
    pub async fn hasten_job(&mut self, id: &str, now: Timestamp) -> Result<()> {
        self.run("UPDATE jobs SET due_at = $2 WHERE id = $1 AND attempts = 0", params![id, now]).await.map(drop)
    }

    /// Gives the jobs of this kind that were given up a new start.
    pub async fn requeue_failed_jobs(&mut self, kind: JobKind, now: Timestamp) -> Result<()> {
        let sql = "UPDATE jobs SET status = 'queued', holder = NULL, interruptions = 0, started_at = NULL, due_at = $2
                   WHERE kind = $1 AND status = 'failed'";
        self.run(sql, params![kind, now]).await.map(drop)
    }

    /// False if it is too late: the job is due, or has begun.
    pub async fn withdraw_job(&mut self, id: &str, now: Timestamp) -> Result<bool> {
        self.run("DELETE FROM jobs WHERE id = $1 AND attempts = 0 AND due_at > $2", params![id, now]).await
    }
}
