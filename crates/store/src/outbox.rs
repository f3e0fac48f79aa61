//! Mail that is waiting to be sent.

use crate::record::Count;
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
    pub async fn count_mail_since(&mut self, organization_id: &str, since: Timestamp) -> Result<i64> {
        let sql = "SELECT COUNT(*) AS count FROM outbox WHERE organization_id = $1 AND created_at > $2";
        Ok(self.all::<Count>(sql, params![organization_id, since]).await?.first().map_or(0, |row| row.count))
    }
}
