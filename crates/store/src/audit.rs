//! Who did what, and what was made from what.

use schemars::JsonSchema;
use serde::Serialize;

use crate::{Result, Store, Timestamp};

record! {
    #[derive(Serialize, JsonSchema)]
    pub struct AuditRecord in "audit" is Keyed {
        pub id: String,
        /// Null for a credential or token that names nobody.
        pub organization_id: Option<String>,
        pub project_id: Option<String>,
        pub principal_id: Option<String>,
        /// The link that a public call came through.
        pub link_id: Option<String>,
        pub operation: String,
        pub status: i64,
        /// The problem's code, if the call failed.
        pub code: Option<String>,
        pub subject_type: Option<String>,
        pub subject_id: Option<String>,
        pub address: Option<String>,
        pub request_id: String,
        pub created_at: Timestamp,
    }
}

pub struct AuditSearch<'a> {
    /// None finds the records that belong to no organization.
    pub organization_id: Option<&'a str>,
    /// Only this principal's own calls and those in its projects.
    pub member_id: Option<&'a str>,
    pub operation: Option<&'a str>,
    pub subject_id: Option<&'a str>,
}

record! {
    /// An entity was derived from a source.
    pub struct Derivation in "provenance" {
        pub entity_type: String,
        pub entity_id: String,
        pub source_type: String,
        pub source_id: String,
        pub request_id: String,
        pub created_at: Timestamp,
    }
}

impl Store {
    /// Newest first, from before the record `before`.
    pub async fn audit(&self, search: &AuditSearch<'_>, before: &str, limit: i64) -> Result<Vec<AuditRecord>> {
        let owner = if search.organization_id.is_some() {
            "organization_id = $1"
        } else {
            "organization_id IS NULL AND $1 IS NULL"
        };
        let clauses = format!(
            "WHERE {owner} AND id < $2 AND ($3 IS NULL OR operation = $3) AND ($4 IS NULL OR subject_id = $4)
             AND ($5 IS NULL OR principal_id = $5 OR project_id IN (SELECT project_id FROM members WHERE user_id = $5))
             ORDER BY id DESC LIMIT $6"
        );
        let AuditSearch { organization_id, member_id, operation, subject_id } = search;
        self.find(&clauses, params![organization_id, before, operation, subject_id, member_id, limit]).await
    }

    pub async fn sources_of(&self, entity_id: &str, limit: i64) -> Result<Vec<Derivation>> {
        self.find("WHERE entity_id = $1 ORDER BY source_id LIMIT $2", params![entity_id, limit]).await
    }

    pub async fn derived_from(&self, source_id: &str, limit: i64) -> Result<Vec<Derivation>> {
        self.find("WHERE source_id = $1 ORDER BY entity_id LIMIT $2", params![source_id, limit]).await
    }
}
