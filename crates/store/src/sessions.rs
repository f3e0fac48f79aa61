//! Links that sign a user in once, and the sessions that they begin.

use schemars::JsonSchema;
use serde::Serialize;

use crate::{Principal, Result, Store, Timestamp, Tx};

record! {
    pub struct SignIn in "sign_ins" is Keyed {
        pub id: String,
        pub organization_id: String,
        pub user_id: String,
        /// None once it is used, and until the job that mails it has made its code.
        pub code_hash: Option<Vec<u8>>,
        /// None if it was asked for by address.
        pub issued_by: Option<String>,
        pub mailed: bool,
        pub expires_at: Timestamp,
        pub created_at: Timestamp,
    }
}

record! {
    #[derive(Serialize, JsonSchema)]
    pub struct Session in "sessions" is Keyed {
        pub id: String,
        pub user_id: String,
        #[serde(skip)]
        pub secret_hash: Vec<u8>,
        /// Of its sign-in link.
        #[serde(skip)]
        pub issued_by: Option<String>,
        /// What the browser said of itself.
        pub label: Option<String>,
        /// The IP address that it began from.
        pub address: Option<String>,
        pub expires_at: Timestamp,
        pub created_at: Timestamp,
    }
}

impl Store {
    pub async fn sign_in_by_code(&self, hash: &[u8]) -> Result<Option<SignIn>> {
        Ok(self.find("WHERE code_hash = $1", params![hash]).await?.pop())
    }

    pub async fn user_by_session(&self, hash: &[u8], now: Timestamp) -> Result<Option<Principal>> {
        let clauses = "WHERE id = (SELECT user_id FROM sessions WHERE secret_hash = $1 AND expires_at > $2)";
        Ok(self.find(clauses, params![hash, now]).await?.pop())
    }

    /// Those that have not expired, newest first.
    pub async fn sessions(&self, user_id: &str, now: Timestamp) -> Result<Vec<Session>> {
        self.find("WHERE user_id = $1 AND expires_at > $2 ORDER BY id DESC LIMIT 1000", params![user_id, now]).await
    }

    /// One for each organization that has a user with this address.
    pub async fn users_by_email(&self, email: &str, limit: i64) -> Result<Vec<Principal>> {
        self.find("WHERE email = $1 AND disabled_at IS NULL ORDER BY id LIMIT $2", params![email, limit]).await
    }
}

impl Tx {
    pub async fn mailed_sign_ins(&mut self, organization_id: &str, since: Timestamp) -> Result<Vec<SignIn>> {
        self.find(
            "WHERE organization_id = $1 AND created_at > $2 AND mailed = $3",
            params![organization_id, since, true],
        )
        .await
    }

    /// With no `id`, all of the user's. False if there was none.
    pub async fn end_sessions(&mut self, user_id: &str, id: Option<&str>) -> Result<bool> {
        self.run("DELETE FROM sessions WHERE user_id = $1 AND ($2 IS NULL OR id = $2)", params![user_id, id]).await
    }

    /// For someone who has lost the right to sign others in: their links end, and the sessions that came of them.
    pub async fn end_issued_by(&mut self, issuer_id: &str, now: Timestamp) -> Result<()> {
        self.end_sign_ins(issuer_id, now).await?;
        self.run("DELETE FROM sessions WHERE issued_by = $1 AND user_id <> $1", params![issuer_id]).await.map(drop)
    }

    /// Only those that would sign this user in.
    pub async fn end_sign_ins_for(&mut self, user_id: &str, now: Timestamp) -> Result<()> {
        let sql = "UPDATE sign_ins SET code_hash = NULL, expires_at = $2 WHERE user_id = $1 AND expires_at > $2";
        self.run(sql, params![user_id, now]).await.map(drop)
    }

    /// Those for the user, and those that the user made for others.
    pub async fn end_sign_ins(&mut self, user_id: &str, now: Timestamp) -> Result<()> {
        let sql = "UPDATE sign_ins SET code_hash = NULL, expires_at = $2 WHERE (user_id = $1 OR issued_by = $1) AND expires_at > $2";
        self.run(sql, params![user_id, now]).await.map(drop)
    }
}
