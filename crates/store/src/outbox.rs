//! Mail, and how it fared. A job sends it.

use crate::{Result, Timestamp, Tx};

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
        pub error: Option<String>,
        pub created_at: Timestamp,
    }
}

impl Tx {
    /// The latest is number 0.
    pub async fn nth_latest_mail(&mut self, organization_id: &str, place: i64) -> Result<Option<Mail>> {
        let clauses = "WHERE organization_id = $1 ORDER BY created_at DESC LIMIT 1 OFFSET $2";
        Ok(self.find(clauses, params![organization_id, place]).await?.pop())
    }
}
