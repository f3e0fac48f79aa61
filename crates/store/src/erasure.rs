//! Erasing content.

use crate::record::{Id, among};
use crate::{Asset, IDS_IN_A_QUERY, Job, Result, Store, Timestamp, Tx};

record! {
    /// A file that holds an asset's content and is to be deleted with it: an overview of a mosaic, a pyramid that was
    /// replaced, the features that a table gave properties to, or an erased asset's own file until that is gone.
    pub struct DerivedFile in "derived_files" {
        pub asset_id: String,
        pub location: String,
    }
}

record! {
    /// A target that is purged and not yet erased.
    pub struct UnfinishedErasure {
        pub target_id: String,
        pub organization_id: String,
    }
}

impl Store {
    /// Those that have no job to finish them. A purged collection stands for its items.
    pub async fn unfinished_erasures(&self) -> Result<Vec<UnfinishedErasure>> {
        let sql = "SELECT purged.target_id, p.organization_id FROM (
                       SELECT COALESCE(c.id, i.id) AS target_id, i.project_id FROM items i
                       LEFT JOIN collections c ON c.id = i.collection_id AND c.purged_at IS NOT NULL
                       WHERE i.purged_at IS NOT NULL AND i.name <> ''
                       UNION SELECT id, project_id FROM collections WHERE purged_at IS NOT NULL AND name <> ''
                       UNION SELECT id, project_id FROM documents WHERE purged_at IS NOT NULL AND name <> ''
                   ) AS purged JOIN projects p ON p.id = purged.project_id
                   WHERE NOT EXISTS (SELECT 1 FROM jobs WHERE jobs.id = 'erase ' || purged.target_id)";
        self.all(sql, &[]).await
    }

    /// The ids of erased assets whose content is still in a file that no job is to delete.
    pub async fn assets_with_files_left(&self) -> Result<Vec<String>> {
        let sql = "SELECT DISTINCT d.asset_id AS id FROM derived_files d
                   WHERE NOT EXISTS (SELECT 1 FROM assets WHERE assets.id = d.asset_id)
                   AND NOT EXISTS (SELECT 1 FROM jobs WHERE jobs.id = 'delete_file ' || d.location)";
        Ok(self.all(sql, &[]).await?.into_iter().map(|row: Id| row.id).collect())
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
    pub(crate) async fn run_among(&mut self, sql: &str, ids: &[impl AsRef<str>]) -> Result<()> {
        for ids in ids.chunks(IDS_IN_A_QUERY) {
            let (places, params) = among(ids);
            self.run(&sql.replace("{}", &places), &params).await?;
        }
        Ok(())
    }

    /// Leaves of each item only the ids that links and provenance name. Its assets must be gone.
    pub async fn erase_items(&mut self, ids: &[String]) -> Result<()> {
        self.erase_names_of("items", ids).await?;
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

    /// Deletes their records, and what their uploads say of them.
    pub async fn erase_assets(&mut self, assets: &[Asset]) -> Result<()> {
        self.erase_file_names_of(assets).await?;
        let (ids, locations): (Vec<_>, Vec<_>) = assets.iter().map(|asset| (&asset.id, &asset.location)).unzip();
        let uploads = "(SELECT upload_id FROM upload_files WHERE location IN ({}))";
        let blank = "UPDATE replays SET sealed_response = substr(sealed_response, 1, 0) WHERE subject_id IN";
        self.run_among(&format!("{blank} {uploads}"), &locations).await?;
        self.run_among(&format!("UPDATE uploads SET warnings = '[]' WHERE id IN {uploads}"), &locations).await?;
        self.run_among("DELETE FROM upload_files WHERE location IN ({})", &locations).await?;
        self.run_among(&format!("{blank} ({{}})"), &ids).await?;
        self.run_among("DELETE FROM assets WHERE id IN ({})", &ids).await
    }

    /// Takes the files that were derived from these erased assets out of use, and returns their locations.
    pub async fn release_derived_files(&mut self, asset_ids: &[String]) -> Result<Vec<String>> {
        let mut derived = Vec::new();
        for ids in asset_ids.chunks(IDS_IN_A_QUERY) {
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
        self.erase_names_of("collections", &[target_id]).await?;
        self.erase_names_of("documents", &[target_id]).await?;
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
