//! Finding what no link uses, and deciding so in the transaction that purges it.

use schemars::JsonSchema;
use serde::Serialize;

use crate::record::Id;
use crate::{Collection, Document, Item, Result, Store, TargetType, Timestamp, Tx};

/// When the link `l` stops opening, or stopped. The grants of one that has no views left live on.
const LINK_END: &str = "(SELECT MIN(at) FROM (
    SELECT COALESCE(l.revoked_at, 9000000000000000000) AS at
    UNION ALL SELECT l.expires_at
    UNION ALL SELECT l.last_accessed_at + COALESCE(l.grant_ttl_seconds, 43200) * 1000000 WHERE l.access_count >= l.max_views
) AS ends)";

record! {
    #[derive(Serialize, JsonSchema)]
    pub struct Unused {
        pub target_type: TargetType,
        pub id: String,
        pub name: String,
        /// The bytes that erasing it frees.
        pub size: i64,
        pub created_at: Timestamp,
        /// How long ago it, or an item in it, was last changed.
        pub unchanged_seconds: i64,
    }
}

record! {
    /// The reasons that there may be to keep a target.
    pub struct TargetUse {
        /// Those that open it, its collection or one of its items.
        pub live_links: i64,
        /// Those that are filling it, its collection or one of its items.
        pub open_uploads: i64,
        /// When it, or an item in it, was last changed. None once it is purged.
        pub changed_at: Option<Timestamp>,
    }
}

record! {
    pub struct End {
        pub at: Option<Timestamp>,
    }
}

impl Store {
    /// What no live link leads to and no upload is filling, oldest first. A collection stands for its items.
    pub async fn unused(&self, project_id: &str, now: Timestamp, after: &str, limit: i64) -> Result<Vec<Unused>> {
        let bytes = "COALESCE(a.pyramid_size, 0) + CASE WHEN a.location LIKE 's3://%' THEN 0 ELSE a.size END";
        let sql = format!(
            "WITH wanted (id) AS (
                 SELECT l.target_id FROM links l WHERE l.project_id = $1 AND l.revoked_at IS NULL AND {LINK_END} > $2
                 UNION SELECT COALESCE(target_item_id, target_collection_id, '') FROM uploads
                 WHERE project_id = $1 AND status IN ('pending', 'processing')
             ), kept_items AS (
                 SELECT id, collection_id FROM items WHERE project_id = $1 AND deleted_at IS NULL
                 AND (id IN (SELECT id FROM wanted) OR collection_id IN (SELECT id FROM wanted))
             ), kept_collections (id) AS (
                 SELECT id FROM collections WHERE project_id = $1 AND deleted_at IS NULL AND id IN (SELECT id FROM wanted)
                 UNION SELECT collection_id FROM kept_items WHERE collection_id IS NOT NULL
                 UNION SELECT target_collection_id FROM uploads
                 WHERE project_id = $1 AND status IN ('pending', 'processing') AND target_collection_id IS NOT NULL
             ), page AS (
                 SELECT 'collection' AS target_type, id, name, created_at, updated_at FROM collections
                 WHERE project_id = $1 AND id > $3 AND purged_at IS NULL AND id NOT IN (SELECT id FROM kept_collections)
                 UNION ALL SELECT 'item', id, name, created_at, updated_at FROM items
                 WHERE project_id = $1 AND id > $3 AND purged_at IS NULL AND id NOT IN (SELECT id FROM kept_items)
                 AND (collection_id IS NULL OR collection_id IN (SELECT id FROM kept_collections))
                 UNION ALL SELECT 'document', id, name, created_at, created_at FROM documents
                 WHERE project_id = $1 AND id > $3 AND purged_at IS NULL
                 AND (deleted_at IS NOT NULL OR id NOT IN (SELECT id FROM wanted))
                 ORDER BY id LIMIT $4
             )
             SELECT page.*, CAST(COALESCE(CASE target_type
                 WHEN 'item' THEN (SELECT SUM({bytes}) FROM assets a WHERE a.item_id = page.id)
                 WHEN 'document' THEN (SELECT octet_length(body) FROM document_bodies b WHERE b.id = page.id)
                 ELSE (SELECT SUM({bytes}) FROM items i JOIN assets a ON a.item_id = i.id WHERE i.collection_id = page.id)
             END, 0) AS BIGINT) AS size, ($2 - COALESCE((
                 SELECT MAX(i.updated_at) FROM items i
                 WHERE i.collection_id = page.id AND i.purged_at IS NULL AND i.updated_at > page.updated_at
             ), page.updated_at)) / 1000000 AS unchanged_seconds FROM page ORDER BY id"
        );
        self.all(&sql, params![project_id, now, after, limit]).await
    }
}

impl Tx {
    /// Locks a link's target, and first the collection that it lies in. Purging what is unused takes this lock, and so
    /// does whatever begins to use a target, so that neither can miss the other. False if the target is deleted.
    pub async fn lock_target(&mut self, target_id: &str) -> Result<bool> {
        let sql = "SELECT collection_id AS id FROM items WHERE id = $1 AND collection_id IS NOT NULL";
        if let Some(collection) = self.all::<Id>(sql, params![target_id]).await?.pop() {
            self.lock::<Collection>(&collection.id).await?;
        }
        if let Some(item) = self.lock::<Item>(target_id).await? {
            return Ok(item.deleted_at.is_none());
        }
        if let Some(collection) = self.lock::<Collection>(target_id).await? {
            return Ok(collection.deleted_at.is_none());
        }
        Ok(self.lock::<Document>(target_id).await?.is_some_and(|document| document.deleted_at.is_none()))
    }

    /// For a target that this transaction has [locked](Self::lock_target). It is one statement, so that an upload that
    /// ends meanwhile shows either as open or as a change.
    pub async fn target_use(&mut self, target_id: &str, now: Timestamp) -> Result<TargetUse> {
        let sql = format!(
            "WITH related (id) AS (
                 SELECT id FROM items WHERE (id = $1 OR collection_id = $1) AND deleted_at IS NULL
                 UNION SELECT collection_id FROM items WHERE id = $1 AND deleted_at IS NULL
                 UNION SELECT id FROM collections WHERE id = $1 AND deleted_at IS NULL
                 UNION SELECT id FROM documents WHERE id = $1 AND deleted_at IS NULL
             ), changes (at) AS (
                 SELECT updated_at FROM items WHERE (id = $1 OR collection_id = $1) AND purged_at IS NULL
                 UNION ALL SELECT updated_at FROM collections WHERE id = $1 AND purged_at IS NULL
                 UNION ALL SELECT created_at FROM documents WHERE id = $1 AND purged_at IS NULL
             )
             SELECT (
                 SELECT COUNT(*) FROM links l
                 WHERE l.target_id IN (SELECT id FROM related) AND l.revoked_at IS NULL AND {LINK_END} > $2
             ) AS live_links, (
                 SELECT COUNT(*) FROM uploads WHERE status IN ('pending', 'processing')
                 AND (target_collection_id = $1 OR COALESCE(target_item_id, target_collection_id) IN (SELECT id FROM related))
             ) AS open_uploads, (SELECT MAX(at) FROM changes) AS changed_at"
        );
        let found = self.all(&sql, params![target_id, now]).await?.pop();
        found.ok_or_else(|| crate::Error::Fault("counting a target's uses returned no row".into()))
    }

    /// When the last link to a target, to its collection or to its items ends, or ended.
    pub async fn last_link_end(&mut self, target_id: &str) -> Result<Option<Timestamp>> {
        let sql = format!(
            "SELECT MAX({LINK_END}) AS at FROM links l WHERE l.target_id IN (
                 SELECT $1 UNION SELECT collection_id FROM items WHERE id = $1 UNION SELECT id FROM items WHERE collection_id = $1
             )"
        );
        Ok(self.all::<End>(&sql, params![target_id]).await?.pop().and_then(|end| end.at))
    }
}
