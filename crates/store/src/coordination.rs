//! Short-lived state that instances share: idempotency records and traffic counts.

use time::Duration;

use crate::{Error, Result, Timestamp, Tx};

const KEEP_JOURNAL_MARKS: Duration = Duration::days(30);
const KEEP_FAILED_JOBS: Duration = Duration::days(30);
const KEEP_DELIVERIES: Duration = Duration::days(30);
/// Where no instance has a relay, nothing else ends their jobs.
const KEEP_NOTICES: Duration = Duration::days(4);
const KEEP_ANONYMOUS_REFUSALS: Duration = Duration::days(30);

record! {
    pub struct Replay in "replays" is Keyed {
        pub id: String,
        /// The call that is doing, or did, the work.
        pub holder: String,
        pub fingerprint: Vec<u8>,
        /// Empty once what it told of has been erased.
        pub sealed_response: Option<Vec<u8>>,
        pub subject_id: Option<String>,
        pub expires_at: Timestamp,
    }
}

record! {
    pub struct Traffic {
        pub used: i64,
        pub ends_at: Timestamp,
    }
}

impl Tx {
    /// False if an unexpired record has the same id.
    pub async fn claim_replay(&mut self, claim: &Replay, now: Timestamp) -> Result<bool> {
        self.run("DELETE FROM replays WHERE id = $1 AND expires_at <= $2", params![claim.id, now]).await?;
        self.insert_if_new(claim).await
    }

    /// Extends a lease, ends it, or settles it with a sealed response and the id that this is about. False if the holder has lost it.
    pub async fn update_replay(
        &mut self,
        id: &str,
        holder: &str,
        response: Option<(&[u8], Option<&str>)>,
        expires_at: Timestamp,
    ) -> Result<bool> {
        let sql = "UPDATE replays SET sealed_response = $3, expires_at = $4, subject_id = $5 \
                   WHERE id = $1 AND holder = $2 AND sealed_response IS NULL";
        let (sealed, subject_id) = response.unzip();
        self.run(sql, params![id, holder, sealed, expires_at, subject_id.flatten()]).await
    }

    /// Adds to the count of the current window, which starts with its first call.
    pub async fn add_traffic(&mut self, id: &str, calls: i64, now: Timestamp, window: Duration) -> Result<Traffic> {
        let sql = "INSERT INTO traffic (id, used, ends_at) VALUES ($1, $2, $4) ON CONFLICT (id) DO UPDATE SET
                   used = CASE WHEN traffic.ends_at <= $3 THEN $2 ELSE traffic.used + $2 END,
                   ends_at = CASE WHEN traffic.ends_at <= $3 THEN $4 ELSE traffic.ends_at END
                   RETURNING used, ends_at";
        let counted = self.all(sql, params![id, calls, now, now + window]).await?.pop();
        counted.ok_or_else(|| Error::Fault("counting traffic returned no row".into()))
    }

    pub async fn delete_expired_records(&mut self, now: Timestamp) -> Result<()> {
        let expired = [
            ("replays WHERE expires_at", now),
            ("traffic WHERE ends_at", now),
            ("visit_downloads WHERE expires_at", now),
            ("jobs WHERE status = 'failed' AND due_at", now - KEEP_FAILED_JOBS),
            ("jobs WHERE kind = 'send_notice' AND status = 'queued' AND due_at", now - KEEP_NOTICES),
            ("sessions WHERE expires_at", now),
            // Later than the hour in which they count against the limit on mail.
            ("sign_ins WHERE expires_at", now - Duration::DAY),
            ("notices WHERE due_at", now - KEEP_NOTICES),
            ("deliveries WHERE created_at", now - KEEP_DELIVERIES),
            ("journal_marks WHERE written_at", now - KEEP_JOURNAL_MARKS),
            ("audit WHERE organization_id IS NULL AND created_at", now - KEEP_ANONYMOUS_REFUSALS),
        ];
        for (rows, limit) in expired {
            self.run(&format!("DELETE FROM {rows} < $1"), params![limit]).await?;
        }
        Ok(())
    }
}
