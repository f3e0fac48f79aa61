//! Mail that is waiting to be sent.

use crate::{Result, Store, Timestamp, Tx};

word_enum! {
    pub enum MailStatus {
        Queued = "queued",
        Sent = "sent",
        Failed = "failed",
        Cancelled = "cancelled",
    }
}

record! {
    pub struct Mail in "outbox" is Keyed {
        pub id: String,
        pub organization_id: String,
        pub recipient_id: String,
        pub status: MailStatus,
        /// Encrypted, since it holds a token, and erased once it is no longer queued.
        pub sealed_message: Option<Vec<u8>>,
        pub attempts: i64,
        /// When the next attempt may start. A sender claims a mail by moving this ahead.
        pub due_at: Timestamp,
        pub error: Option<String>,
        pub created_at: Timestamp,
    }
}

impl Store {
    pub async fn due_mail(&self, now: Timestamp) -> Result<Vec<Mail>> {
        self.find("WHERE status = 'queued' AND due_at <= $1 ORDER BY due_at LIMIT 64", params![now]).await
    }

    pub async fn count_queued_mail(&self) -> Result<i64> {
        self.count("outbox WHERE status = 'queued'", &[]).await
    }
}

impl Tx {
    /// The latest is number 0.
    pub async fn nth_latest_mail(&mut self, organization_id: &str, place: i64) -> Result<Option<Mail>> {
        let clauses = "WHERE organization_id = $1 ORDER BY created_at DESC LIMIT 1 OFFSET $2";
        Ok(self.find(clauses, params![organization_id, place]).await?.pop())
    }
}
