//! Erasing content, and finding what no link uses.

use schemars::JsonSchema;
use serde::Serialize;

use crate::record::among;
use crate::{Asset, IDS_IN_A_QUERY, Job, Result, Store, TargetType, Timestamp, Tx};

/// When the link `l` stops opening, or stopped. The grants of one that has no views left live on.
const LINK_END: &str = "(SELECT MIN(at) FROM (
    SELECT COALESCE(l.revoked_at, 9000000000000000000) AS at
    UNION ALL SELECT l.expires_at
    UNION ALL SELECT l.last_accessed_at + COALESCE(l.grant_ttl_seconds, 43200) * 1000000 WHERE l.access_count >= l.max_views
) AS ends)";

record! {
    /// A file that holds an asset's content and is not its own: an overview of a mosaic, a pyramid that was replaced, or
    /// the features that a table gave properties to.
    pub struct DerivedFile in "derived_files" {
        pub asset_id: String,
        pub location: String,
    }
}

record! {
    #[derive(Serialize, JsonSchema)]
    pub struct Unused {
        pub target_type: TargetType,
        pub id: String,
        pub name: String,
        /// The bytes that erasing it frees.
        pub size: i64,
        pub created_at: Timestamp,
    }
}

record! {
    pub struct Id {
        pub id: String,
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
             ), page AS (
                 SELECT 'collection' AS target_type, id, name, created_at FROM collections
                 WHERE project_id = $1 AND id > $3 AND purged_at IS NULL AND id NOT IN (SELECT id FROM kept_collections)
                 UNION ALL SELECT 'item', id, name, created_at FROM items
                 WHERE project_id = $1 AND id > $3 AND purged_at IS NULL AND id NOT IN (SELECT id FROM kept_items)
                 AND (collection_id IS NULL OR collection_id IN (SELECT id FROM kept_collections))
                 UNION ALL SELECT 'document', id, name, created_at FROM documents
                 WHERE project_id = $1 AND id > $3 AND purged_at IS NULL
                 AND (deleted_at IS NOT NULL OR id NOT IN (SELECT id FROM wanted))
                 ORDER BY id LIMIT $4
             )
             SELECT page.*, CAST(COALESCE(CASE target_type
                 WHEN 'item' THEN (SELECT SUM({bytes}) FROM assets a WHERE a.item_id = page.id)
                 WHEN 'document' THEN (SELECT octet_length(body) FROM document_bodies b WHERE b.id = page.id)
                 ELSE (SELECT SUM({bytes}) FROM items i JOIN assets a ON a.item_id = i.id WHERE i.collection_id = page.id)
             END, 0) AS BIGINT) AS size FROM page ORDER BY id"
        );
        self.all(&sql, params![project_id, now, after, limit]).await
    }

    /// Some of the items that are purged and not yet erased: the one with this id, or those of that collection.
    pub async fn items_to_erase(&self, target_id: &str) -> Result<Vec<String>> {
        let sql = format!(
            "SELECT id FROM items WHERE (id = $1 OR collection_id = $1) AND purged_at IS NOT NULL AND name <> ''
             LIMIT {IDS_IN_A_QUERY}"
        );
        Ok(self.all(&sql, params![target_id]).await?.into_iter().map(|row: Id| row.id).collect())
    }
}

impl Tx {
    /// When the last link to a target, to its collection or to its items ends, or ended.
    pub async fn last_link_end(&mut self, target_id: &str) -> Result<Option<Timestamp>> {
        let sql = format!(
            "SELECT MAX({LINK_END}) AS at FROM links l WHERE l.target_id IN (
                 SELECT $1 UNION SELECT collection_id FROM items WHERE id = $1 UNION SELECT id FROM items WHERE collection_id = $1
             )"
        );
        Ok(self.all::<End>(&sql, params![target_id]).await?.pop().and_then(|end| end.at))
    }

    /// Ends all access to a target, a collection's items too, and queues `job` to erase it.
    pub async fn purge(&mut self, job: &Job, now: Timestamp) -> Result<()> {
        let (params, marks) = (params![job.subject_id, now], "deleted_at = COALESCE(deleted_at, $2), purged_at = $2");
        for table in ["collections", "documents"] {
            self.run(&format!("UPDATE {table} SET {marks} WHERE id = $1 AND purged_at IS NULL"), params).await?;
        }
        let sql = format!(
            "UPDATE items SET {marks}, lifecycle_state = 'deleted', revision = revision + 1
             WHERE (id = $1 OR collection_id = $1) AND purged_at IS NULL"
        );
        self.run(&sql, params).await?;
        self.queue_anew(job).await
    }

    pub async fn holds_items(&mut self, collection_id: &str) -> Result<bool> {
        let clauses = "WHERE collection_id = $1 AND purged_at IS NULL LIMIT 1";
        Ok(!self.find::<crate::Item>(clauses, params![collection_id]).await?.is_empty())
    }

    /// In place of any job of that id, which may have failed or be near its end.
    pub async fn queue_anew(&mut self, job: &Job) -> Result<()> {
        self.delete::<Job>(&job.id).await?;
        self.insert_if_new(job).await.map(drop)
    }

    /// `sql` has `{}` for the list.
    async fn run_among(&mut self, sql: &str, ids: &[impl AsRef<str>]) -> Result<()> {
        for ids in ids.chunks(IDS_IN_A_QUERY) {
            let (places, params) = among(ids);
            self.run(&sql.replace("{}", &places), &params).await?;
        }
        Ok(())
    }

    /// Leaves of each item only the ids that links and provenance name. Its assets must be gone.
    pub async fn erase_items(&mut self, ids: &[String]) -> Result<()> {
        let statements = [
            "UPDATE replays SET sealed_response = substr(sealed_response, 1, 0) WHERE subject_id IN (
                 SELECT id FROM profiles WHERE item_id IN ({}) UNION SELECT id FROM items WHERE id IN ({})
             )",
            "DELETE FROM profiles WHERE item_id IN ({})",
            "UPDATE items SET name = '', stac_id = id, description = NULL, geometry = NULL, bbox = NULL, datetime = NULL,
             start_datetime = NULL, end_datetime = NULL, cloud_cover = NULL, gsd = NULL, properties = '{ }',
             stac_extensions = '[]', order_id = NULL, job_id = NULL WHERE id IN ({})",
        ];
        for sql in statements {
            self.run_among(sql, ids).await?;
        }
        Ok(())
    }

    /// Deletes their records, and what their uploads say of them. Returns the locations of the files that were
    /// derived from them, which are no longer in use.
    pub async fn erase_assets(&mut self, assets: &[Asset]) -> Result<Vec<String>> {
        let (ids, locations): (Vec<_>, Vec<_>) = assets.iter().map(|asset| (&asset.id, &asset.location)).unzip();
        let uploads = "(SELECT upload_id FROM upload_files WHERE location IN ({}))";
        let blank = "UPDATE replays SET sealed_response = substr(sealed_response, 1, 0) WHERE subject_id IN";
        self.run_among(&format!("{blank} {uploads}"), &locations).await?;
        self.run_among(&format!("UPDATE uploads SET warnings = '[]' WHERE id IN {uploads}"), &locations).await?;
        self.run_among("DELETE FROM upload_files WHERE location IN ({})", &locations).await?;
        self.run_among(&format!("{blank} ({{}})"), &ids).await?;
        self.run_among("DELETE FROM assets WHERE id IN ({})", &ids).await?;
        let mut derived = Vec::new();
        for ids in ids.chunks(IDS_IN_A_QUERY) {
            let (places, params) = among(ids);
            let sql = format!("SELECT DISTINCT location AS id FROM derived_files WHERE asset_id IN ({places})");
            derived.extend(self.all::<Id>(&sql, &params).await?.into_iter().map(|row| row.id));
        }
        self.run_among("DELETE FROM overviews WHERE location IN ({})", &derived).await?;
        Ok(derived)
    }

    /// Takes from vector files the features that are stored at these locations. Returns the ids of those assets.
    pub async fn erase_features(&mut self, locations: &[String]) -> Result<Vec<String>> {
        let (mut ids, rows) = (Vec::new(), "assets WHERE vector IS NOT NULL AND pyramid IN ({})");
        self.run_among(
            &format!("UPDATE items SET revision = revision + 1 WHERE id IN (SELECT item_id FROM {rows})"),
            locations,
        )
        .await?;
        for locations in locations.chunks(IDS_IN_A_QUERY) {
            let (places, params) = among(locations);
            let sql = format!(
                "UPDATE assets SET vector = NULL, pyramid = NULL, pyramid_size = NULL
                 WHERE id IN (SELECT id FROM {}) RETURNING id",
                rows.replace("{}", &places)
            );
            ids.extend(self.all::<Id>(&sql, &params).await?.into_iter().map(|row| row.id));
        }
        Ok(ids)
    }

    /// Erases a purged collection's or document's own record, and has every instance empty its caches.
    pub async fn finish_erasure(&mut self, target_id: &str) -> Result<()> {
        let statements = [
            "UPDATE collections SET name = '', description = NULL, color = NULL WHERE id = $1 AND purged_at IS NOT NULL",
            "UPDATE documents SET name = '', attachments = '[]' WHERE id = $1 AND purged_at IS NOT NULL",
            "DELETE FROM document_bodies WHERE id IN (SELECT id FROM documents WHERE id = $1 AND purged_at IS NOT NULL)",
            "UPDATE replays SET sealed_response = substr(sealed_response, 1, 0) WHERE subject_id = $1",
        ];
        for sql in statements {
            self.run(sql, params![target_id]).await?;
        }
        self.run("UPDATE installation SET erasures = erasures + 1", &[]).await.map(drop)
    }

    /// Whether all of these assets exist. None can be erased until this transaction ends.
    pub async fn hold_assets(&mut self, ids: &[String]) -> Result<bool> {
        let mut found = 0;
        for ids in ids.chunks(IDS_IN_A_QUERY) {
            let (places, params) = among(ids);
            let sql = format!("UPDATE assets SET size = size WHERE id IN ({places}) RETURNING id");
            found += self.all::<Id>(&sql, &params).await?.len();
        }
        Ok(found == ids.len())
    }

    /// For files that are gone: what is noted of them, and the jobs that deleted them.
    pub async fn forget_files(&mut self, locations: &[String], job_ids: &[&String]) -> Result<()> {
        self.run_among("DELETE FROM derived_files WHERE location IN ({})", locations).await?;
        self.run_among("DELETE FROM jobs WHERE id IN ({})", job_ids).await
    }
}
