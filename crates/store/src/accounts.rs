//! Organizations, projects, and who belongs to them.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::{Json, Quantities, Result, Store, Timestamp, Tx};

record! {
    /// What the first start made. There is one.
    pub struct Installation in "installation" is Keyed {
        pub id: String,
        pub secret: Vec<u8>,
        pub organization_id: String,
        pub project_id: String,
        pub admin_id: String,
        pub service_id: String,
        pub probed_at: Timestamp,
        /// When it rises, each instance empties its caches.
        pub erasures: i64,
    }
}

impl Installation {
    pub const ID: &str = "postern";
}

/// What an organization's links may be like.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Policy {
    pub allow_no_password: bool,
    pub allow_no_expiry: bool,
    /// The longest life of a link. Null is no cap.
    pub max_expiry_days: Option<u32>,
    pub allow_download: bool,
}

impl Default for Policy {
    fn default() -> Self {
        Self { allow_no_password: false, allow_no_expiry: false, max_expiry_days: None, allow_download: true }
    }
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct MailTemplate {
    pub subject: String,
    pub body: String,
}

record! {
    pub struct Organization in "organizations" is Keyed {
        pub id: String,
        pub name: String,
        pub slug: String,
        pub details: Json<Map<String, Value>>,
        pub policy: Json<Policy>,
        pub mail_template: Option<Json<MailTemplate>>,
        pub source_prefixes: Json<Vec<String>>,
        pub monthly_budget: Option<Json<Quantities>>,
        pub created_at: Timestamp,
    }
}

record! {
    #[derive(Serialize, JsonSchema)]
    pub struct Project in "projects" is Keyed {
        pub id: String,
        pub organization_id: String,
        pub name: String,
        pub description: Option<String>,
        /// Put aside: `postern share` does not choose it unasked. Its links go on working.
        pub is_archived: bool,
        pub created_at: Timestamp,
        pub updated_at: Timestamp,
    }
}

word_enum! {
    pub enum PrincipalKind {
        User = "user",
        ApiKey = "api_key",
        Service = "service",
    }
}

record! {
    pub struct Principal in "principals" is Keyed {
        pub id: String,
        pub organization_id: String,
        pub kind: PrincipalKind,
        pub name: String,
        pub email: Option<String>,
        pub admin: bool,
        pub scopes: Json<Vec<String>>,
        pub calls_per_minute: Option<i64>,
        pub secret_hash: Vec<u8>,
        pub prefix: String,
        pub expires_at: Option<Timestamp>,
        pub disabled_at: Option<Timestamp>,
        pub created_by: Option<String>,
        pub created_at: Timestamp,
        /// Kept for keys only, to the minute.
        pub last_used_at: Option<Timestamp>,
    }
}

impl Principal {
    pub fn is_valid(&self, now: Timestamp) -> bool {
        self.disabled_at.is_none() && self.expires_at.is_none_or(|expiry| now < expiry)
    }
}

impl postern_kernel::Principal for Principal {
    fn id(&self) -> &str {
        &self.id
    }

    fn organization_id(&self) -> &str {
        &self.organization_id
    }

    fn has_scope(&self, wanted: &str) -> bool {
        self.scopes.iter().any(|held| postern_kernel::scope::covers(held, wanted))
    }
}

word_enum! {
    pub enum Role {
        Viewer = "viewer",
        Editor = "editor",
        Admin = "admin",
    }
}

record! {
    #[derive(Serialize, JsonSchema)]
    pub struct Member in "members" {
        pub project_id: String,
        /// The id of a user or of an API key.
        pub user_id: String,
        pub role: Role,
        pub created_at: Timestamp,
    }
}

record! {
    #[derive(Serialize, JsonSchema)]
    pub struct NamedMember {
        /// The id of a user or of an API key.
        pub user_id: String,
        pub kind: PrincipalKind,
        pub name: String,
        pub email: Option<String>,
        pub role: Role,
        pub created_at: Timestamp,
    }
}

record! {
    /// Who pays for what is done in a project.
    pub struct Payer {
        pub organization_id: String,
        pub monthly_budget: Option<Json<Quantities>>,
    }
}

impl Store {
    pub async fn payer(&self, project_id: &str) -> Result<Option<Payer>> {
        let sql = "SELECT p.organization_id, o.monthly_budget
                   FROM projects p JOIN organizations o ON o.id = p.organization_id WHERE p.id = $1";
        Ok(self.all(sql, params![project_id]).await?.pop())
    }

    /// But for those that are disabled or revoked.
    pub async fn members(&self, organization_id: &str, project_id: &str) -> Result<Vec<NamedMember>> {
        let sql = "SELECT m.user_id, p.kind, p.name, p.email, m.role, m.created_at
                   FROM principals p JOIN members m ON m.user_id = p.id AND m.project_id = $2
                   WHERE p.organization_id = $1 AND p.disabled_at IS NULL ORDER BY p.id";
        self.all(sql, params![organization_id, project_id]).await
    }

    pub async fn installation(&self) -> Result<Option<Installation>> {
        self.get(Installation::ID).await
    }

    pub async fn principal_by_secret(&self, hash: &[u8]) -> Result<Option<Principal>> {
        Ok(self.find("WHERE secret_hash = $1", params![hash]).await?.pop())
    }

    pub async fn principals(&self, organization_id: &str, kind: PrincipalKind) -> Result<Vec<Principal>> {
        self.find("WHERE organization_id = $1 AND kind = $2 ORDER BY id", params![organization_id, kind]).await
    }

    pub async fn projects(&self, organization_id: &str) -> Result<Vec<Project>> {
        self.find("WHERE organization_id = $1 ORDER BY id", params![organization_id]).await
    }

    pub async fn memberships(&self, principal_id: &str) -> Result<Vec<Member>> {
        self.find("WHERE user_id = $1 ORDER BY project_id", params![principal_id]).await
    }
}

impl Tx {
    pub async fn user_by_email(&mut self, organization_id: &str, email: &str) -> Result<Option<Principal>> {
        let clauses = "WHERE organization_id = $1 AND email = $2 AND disabled_at IS NULL";
        Ok(self.find(clauses, params![organization_id, email]).await?.pop())
    }

    pub async fn active_admins(&mut self, organization_id: &str) -> Result<Vec<Principal>> {
        let clauses = "WHERE organization_id = $1 AND kind = 'user' AND admin = $2 AND disabled_at IS NULL";
        self.find(clauses, params![organization_id, true]).await
    }

    pub async fn set_role(&mut self, project_id: &str, user_id: &str, role: Role) -> Result<Option<Member>> {
        let sql = "UPDATE members SET role = $3 WHERE project_id = $1 AND user_id = $2 \
                   RETURNING project_id, user_id, role, created_at";
        Ok(self.all(sql, params![project_id, user_id, role]).await?.pop())
    }

    pub async fn remove_member(&mut self, project_id: &str, user_id: &str) -> Result<bool> {
        self.run("DELETE FROM members WHERE project_id = $1 AND user_id = $2", params![project_id, user_id]).await
    }

    /// Proves that the database takes writes.
    pub async fn probe(&mut self, now: Timestamp) -> Result<()> {
        self.run("UPDATE installation SET probed_at = $1", params![now]).await.map(drop)
    }
}
