//! Links, the ways into them, and their history.

use std::net::IpAddr;
use std::sync::LazyLock;

use postern_kernel::JsonText;
use schemars::JsonSchema;
use serde::Serialize;

use crate::record::{FromRow, Param, Row, among};
use crate::{IDS_IN_A_QUERY, Json, MailStatus, Policy, Quantities, Result, Store, Table, Timestamp, Tx};

word_enum! {
    pub enum TargetType {
        Item = "item",
        Collection = "collection",
        Document = "document",
    }
}

word_enum! {
    pub enum Permission {
        View = "view",
        Download = "download",
    }
}

word_enum! {
    pub enum LinkStatus {
        Active = "active",
        Expired = "expired",
        Revoked = "revoked",
        Exhausted = "exhausted",
        OverBudget = "over_budget",
        TargetGone = "target_gone",
    }
}

word_enum! {
    pub enum ContentKind {
        Maps = "maps",
        Vectors = "vectors",
        Photos = "photos",
        Pdf = "pdf",
        Text = "text",
    }
}

record! {
    #[derive(Serialize, JsonSchema)]
    pub struct Link in "links" is Keyed {
        pub id: String,
        pub organization_id: String,
        pub project_id: String,
        pub target_type: TargetType,
        pub target_id: String,
        pub permission: Permission,
        /// A `view` link lists and shows what its target holds. A `download` link always does.
        pub browse: bool,
        /// The kinds of content that it shows while it gives no downloads. Other files are only listed.
        pub shows: Json<Vec<ContentKind>>,
        pub label: Option<String>,
        pub slug: Option<String>,
        #[serde(skip)]
        pub password_hash: Option<String>,
        /// The times of the latest wrong passwords.
        #[serde(skip)]
        pub wrong_attempts: Json<Vec<Timestamp>>,
        pub expires_at: Option<Timestamp>,
        pub max_views: Option<i64>,
        pub max_downloads: Option<i64>,
        pub allowed_emails: Option<Json<Vec<String>>>,
        pub grant_ttl_seconds: Option<i64>,
        /// Grants of an earlier epoch are dead.
        #[serde(skip)]
        pub grant_epoch: i64,
        /// So are tokens, but not the slug or personal links.
        #[serde(skip)]
        pub token_epoch: i64,
        /// The target is erased once no link has led to it for seven days.
        pub purge_target: bool,
        /// It shows only an area, which `share.link.get` gives.
        pub has_area: bool,
        pub max_zoom: Option<i64>,
        pub watermark: Option<String>,
        /// By unit, for the life of the link.
        pub budget: Option<Json<Quantities>>,
        /// Its maker is mailed at each recipient's first view, first download and first other use.
        pub notify: bool,
        pub access_count: i64,
        pub download_count: i64,
        pub last_accessed_at: Option<Timestamp>,
        pub revoked_at: Option<Timestamp>,
        /// The user who made it. Null for an API key or the service role.
        pub created_by: Option<String>,
        pub created_at: Timestamp,
    }
}

impl Link {
    /// By its own terms alone. [`Store::link_statuses`] also looks at its target and its budgets.
    pub fn status(&self, now: Timestamp) -> LinkStatus {
        if self.revoked_at.is_some() {
            LinkStatus::Revoked
        } else if self.expires_at.is_some_and(|expiry| expiry <= now) {
            LinkStatus::Expired
        } else if self.remaining_views() == Some(0) {
            LinkStatus::Exhausted
        } else {
            LinkStatus::Active
        }
    }

    /// Whether it shows less than its target's files hold, and so must never give them.
    pub fn is_narrowed(&self) -> bool {
        self.has_area || self.max_zoom.is_some() || self.watermark.is_some()
    }

    pub fn remaining_views(&self) -> Option<i64> {
        self.max_views.map(|most| (most - self.access_count).max(0))
    }

    pub fn remaining_downloads(&self) -> Option<i64> {
        self.max_downloads.map(|most| (most - self.download_count).max(0))
    }
}

record! {
    pub struct LinkArea in "link_areas" is Keyed {
        /// Its link's.
        pub id: String,
        /// A GeoJSON Polygon or MultiPolygon.
        pub geometry: JsonText,
    }
}

record! {
    pub struct LinkKey in "link_keys" {
        pub hash: Vec<u8>,
        pub link_id: String,
        pub recipient_id: Option<String>,
        /// The link's `token_epoch` when it was made.
        pub epoch: i64,
        /// When its use without a view or a download was last added to the link's history.
        pub used_at: Option<Timestamp>,
    }
}

record! {
    pub struct Recipient in "recipients" is Keyed {
        pub id: String,
        pub link_id: String,
        pub email: String,
        pub revoked_at: Option<Timestamp>,
        pub created_at: Timestamp,
    }
}

record! {
    #[derive(Serialize, JsonSchema)]
    pub struct RecipientState {
        pub id: String,
        pub email: String,
        pub revoked_at: Option<Timestamp>,
        pub created_at: Timestamp,
        /// Of the latest mail to this recipient.
        pub mail_status: MailStatus,
        pub mail_error: Option<String>,
    }
}

word_enum! {
    pub enum EventKind {
        View = "view",
        Download = "download",
        WrongPassword = "wrong_password",
        Used = "used",
    }
}

record! {
    #[derive(Serialize, JsonSchema)]
    pub struct LinkEvent in "link_events" is Keyed {
        pub id: String,
        #[serde(skip)]
        pub link_id: String,
        #[serde(rename = "type")]
        pub kind: EventKind,
        pub recipient_id: Option<String>,
        /// The address whose personal link was used.
        pub recipient: Option<String>,
        pub file_name: Option<String>,
        /// The client's IP address.
        pub address: Option<String>,
        pub created_at: Timestamp,
    }
}

record! {
    pub struct VisitDownload in "visit_downloads" {
        pub visit_id: String,
        pub file_id: String,
        pub expires_at: Timestamp,
    }
}

/// All that a redemption needs, from one read.
#[derive(Clone)]
pub struct ResolvedLink {
    pub link: Link,
    pub key_hash: Vec<u8>,
    pub key_epoch: i64,
    pub key_used_at: Option<Timestamp>,
    pub recipient_id: Option<String>,
    pub recipient_email: Option<String>,
    pub recipient_revoked_at: Option<Timestamp>,
    pub policy: Policy,
    pub monthly_budget: Option<Json<Quantities>>,
    pub target_deleted_at: Option<Timestamp>,
    pub target_expires_at: Option<Timestamp>,
    pub item_revision: Option<i64>,
}

impl ResolvedLink {
    pub fn target_is_live(&self, now: Timestamp) -> bool {
        self.target_deleted_at.is_none() && self.target_expires_at.is_none_or(|end| now < end)
    }

    pub fn event(&self, kind: EventKind, address: Option<IpAddr>, now: Timestamp) -> LinkEvent {
        LinkEvent {
            id: crate::new_id(),
            link_id: self.link.id.clone(),
            kind,
            recipient_id: self.recipient_id.clone(),
            recipient: self.recipient_email.clone(),
            file_name: None,
            address: address.map(|address| address.to_string()),
            created_at: now,
        }
    }
}

impl FromRow for ResolvedLink {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            link: Link::from_row(row)?,
            key_hash: row.get("key_hash")?,
            key_epoch: row.get("key_epoch")?,
            key_used_at: row.get("key_used_at")?,
            recipient_id: row.get("recipient_id")?,
            recipient_email: row.get("recipient_email")?,
            recipient_revoked_at: row.get("recipient_revoked_at")?,
            policy: row.get::<Json<Policy>>("policy")?.0,
            monthly_budget: row.get("monthly_budget")?,
            target_deleted_at: row.get("target_deleted_at")?,
            target_expires_at: row.get("target_expires_at")?,
            item_revision: row.get("item_revision")?,
        })
    }
}

/// With many more, PostgreSQL would scan whole tables.
pub const LINKS_IN_A_QUERY: usize = 32;

/// For one key, two, four and so on, so that few statements are ever prepared.
static RESOLVE_LINKS: LazyLock<Vec<String>> =
    LazyLock::new(|| (0..=LINKS_IN_A_QUERY.ilog2()).map(|power| resolving(1 << power)).collect());

fn resolving(keys: usize) -> String {
    // With a bare parameter the query is planned anew for each value, which costs ten times as much as running it.
    let keys: Vec<_> = (1..=keys).map(|place| format!("(SELECT ${place})")).collect();
    let link: Vec<_> = Link::COLUMNS.iter().map(|column| format!("l.{column}")).collect();
    format!(
        "SELECT {}, k.hash AS key_hash, k.epoch AS key_epoch, k.used_at AS key_used_at, k.recipient_id,
                r.email AS recipient_email, r.revoked_at AS recipient_revoked_at, o.policy, o.monthly_budget,
                COALESCE(i.deleted_at, c.deleted_at, d.deleted_at) AS target_deleted_at,
                i.expires_at AS target_expires_at, i.revision AS item_revision
         FROM link_keys k
         JOIN links l ON l.id = k.link_id
         JOIN organizations o ON o.id = l.organization_id
         LEFT JOIN recipients r ON r.id = k.recipient_id
         LEFT JOIN items i ON i.id = l.target_id
         LEFT JOIN collections c ON c.id = l.target_id
         LEFT JOIN documents d ON d.id = l.target_id
         WHERE k.hash IN ({})",
        link.join(", "),
        keys.join(", ")
    )
}

impl Store {
    /// In no order, and without the keys that lead nowhere.
    pub async fn resolve_links(&self, key_hashes: &[&[u8]]) -> Result<Vec<ResolvedLink>> {
        let mut links = Vec::new();
        for hashes in key_hashes.chunks(LINKS_IN_A_QUERY) {
            let count = hashes.len().next_power_of_two();
            let params: Vec<_> = (0..count).map(|place| Param::Bytes(hashes.get(place).copied())).collect();
            links.extend(self.all(&RESOLVE_LINKS[count.ilog2() as usize], &params).await?);
        }
        Ok(links)
    }

    pub async fn recipients(&self, link_id: &str) -> Result<Vec<RecipientState>> {
        let sql = "SELECT r.id, r.email, r.revoked_at, r.created_at, m.status AS mail_status, m.error AS mail_error
                   FROM recipients r JOIN outbox m ON m.id = (SELECT MAX(id) FROM outbox WHERE recipient_id = r.id)
                   WHERE r.link_id = $1 ORDER BY r.id";
        self.all(sql, params![link_id]).await
    }

    /// Newest first, from before the event `before`.
    pub async fn link_events(
        &self,
        link_id: &str,
        kind: Option<EventKind>,
        recipient: Option<&str>,
        before: &str,
        limit: i64,
    ) -> Result<Vec<LinkEvent>> {
        let clauses = "WHERE link_id = $1 AND id < $2 AND ($3 IS NULL OR kind = $3) AND ($4 IS NULL OR recipient = $4) \
                       ORDER BY id DESC LIMIT $5";
        self.find(clauses, params![link_id, before, kind, recipient, limit]).await
    }

    pub async fn visit_has_downloaded(&self, visit_id: &str, file_id: &str) -> Result<bool> {
        Ok(self.count("visit_downloads WHERE visit_id = $1 AND file_id = $2", params![visit_id, file_id]).await? > 0)
    }
}

impl Tx {
    pub async fn current_recipients(&mut self, link_id: &str) -> Result<Vec<Recipient>> {
        self.find("WHERE link_id = $1 AND revoked_at IS NULL", params![link_id]).await
    }

    /// Notes that a token's use goes into the history now. False if it did so after `since`.
    pub async fn mark_key_used(&mut self, key_hash: &[u8], since: Timestamp, now: Timestamp) -> Result<bool> {
        let sql = "UPDATE link_keys SET used_at = $3 WHERE hash = $1 AND (used_at IS NULL OR used_at <= $2)";
        self.run(sql, params![key_hash, since, now]).await
    }

    /// Moves `last_accessed_at` of these links forward to `at`. Given sorted ids, instances cannot deadlock.
    pub async fn stamp_links(&mut self, link_ids: &[String], at: Timestamp) -> Result<()> {
        for ids in link_ids.chunks(IDS_IN_A_QUERY) {
            let (places, mut params) = among(ids);
            params.extend_from_slice(params![at]);
            let at = params.len();
            let sql = format!(
                "UPDATE links SET last_accessed_at = ${at} WHERE id IN (
                     SELECT id FROM links WHERE id IN ({places}) AND COALESCE(last_accessed_at, 0) < ${at} ORDER BY id {}
                 )",
                self.locking()
            );
            self.run(&sql, &params).await?;
        }
        Ok(())
    }

    /// Writes only what a redemption changes, of a link that this transaction has locked.
    pub async fn save_link_counts(&mut self, link: &Link) -> Result<()> {
        let sql = "UPDATE links SET access_count = $2, download_count = $3, last_accessed_at = $4, wrong_attempts = $5 \
                   WHERE id = $1";
        let params =
            params![link.id, link.access_count, link.download_count, link.last_accessed_at, link.wrong_attempts];
        self.run(sql, params).await.map(drop)
    }
}
