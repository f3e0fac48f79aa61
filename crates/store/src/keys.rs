//! Who made which API key. A key can make keys, so these queries follow whole chains.

use crate::{Member, Principal, Result, Store, Timestamp, Tx};

/// The ids of the keys that `$1` made, and of those that they made.
const KEYS_MADE_BY: &str = "WITH RECURSIVE made (id) AS (
                                SELECT id FROM principals WHERE created_by = $1 AND kind = 'api_key'
                                UNION SELECT p.id FROM principals p JOIN made ON p.created_by = made.id
                                WHERE p.kind = 'api_key'
                            ) SELECT id FROM made";

/// The ids of the maker of the key `$1`, of that key's maker, and so on up to a user or the service role.
const MAKERS_OF: &str = "WITH RECURSIVE makers (id) AS (
                             SELECT created_by FROM principals WHERE id = $1 AND kind = 'api_key'
                             UNION SELECT p.created_by FROM principals p JOIN makers ON p.id = makers.id
                             WHERE p.kind = 'api_key'
                         ) SELECT id FROM makers";

impl Store {
    /// All who stand behind a key. It is empty for a user.
    pub async fn makers(&self, key_id: &str) -> Result<Vec<Principal>> {
        self.find(&format!("WHERE id IN ({MAKERS_OF})"), params![key_id]).await
    }

    /// The user or service role that made a key, by way of any keys in between.
    pub async fn first_maker(&self, key_id: &str) -> Result<Option<Principal>> {
        Ok(self.find(&format!("WHERE kind <> 'api_key' AND id IN ({MAKERS_OF})"), params![key_id]).await?.pop())
    }

    /// The keys that a user or key made, and those that they made, unless they are revoked.
    pub async fn keys_made_by(&self, maker_id: &str) -> Result<Vec<Principal>> {
        self.find(&format!("WHERE id IN ({KEYS_MADE_BY}) AND disabled_at IS NULL ORDER BY id"), params![maker_id]).await
    }

    /// The roles of the keys that a user or key made, and of those that they made.
    pub async fn roles_of_keys_made_by(&self, maker_id: &str) -> Result<Vec<Member>> {
        self.find(&format!("WHERE user_id IN ({KEYS_MADE_BY})"), params![maker_id]).await
    }
}

impl Tx {
    /// Revokes the keys that a user or key made, and those that they made.
    pub async fn revoke_keys_made_by(&mut self, maker_id: &str, now: Timestamp) -> Result<()> {
        let sql =
            format!("UPDATE principals SET disabled_at = $2 WHERE id IN ({KEYS_MADE_BY}) AND disabled_at IS NULL");
        self.run(&sql, params![maker_id, now]).await.map(drop)
    }

    pub async fn set_key_maker(&mut self, key_id: &str, maker_id: &str) -> Result<()> {
        self.run("UPDATE principals SET created_by = $2 WHERE id = $1", params![key_id, maker_id]).await.map(drop)
    }

    /// Changes nothing if a use after `unless_after` is recorded, as when another instance was first.
    pub async fn stamp_key_use(&mut self, key_id: &str, now: Timestamp, unless_after: Timestamp) -> Result<()> {
        let sql =
            "UPDATE principals SET last_used_at = $2 WHERE id = $1 AND (last_used_at IS NULL OR last_used_at <= $3)";
        self.run(sql, params![key_id, now, unless_after]).await.map(drop)
    }
}
