//! Mail to sharers about their links and budgets. A job sends it.

use crate::{Result, Timestamp, Tx};

record! {
    /// Names something that is told only once.
    pub struct Told in "told" {
        pub id: String,
    }
}

record! {
    pub struct Notice in "notices" is Keyed {
        pub id: String,
        pub link_id: Option<String>,
        pub user_id: String,
        pub subject: String,
        pub body: String,
        pub due_at: Timestamp,
    }
}

impl Tx {
    /// Those that wait for room.
    pub async fn drop_later_notices(&mut self, link_id: &str, now: Timestamp) -> Result<()> {
        self.run("DELETE FROM notices WHERE link_id = $1 AND due_at > $2", params![link_id, now]).await.map(drop)
    }

    /// The latest is number 0.
    pub async fn nth_latest_notice(&mut self, link_id: &str, place: i64) -> Result<Option<Notice>> {
        Ok(self.find("WHERE link_id = $1 ORDER BY due_at DESC LIMIT 1 OFFSET $2", params![link_id, place]).await?.pop())
    }
}
