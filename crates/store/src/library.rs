//! All that a project holds, as one list.

use schemars::JsonSchema;
use serde::Serialize;

use crate::{Result, Store, TargetType, Timestamp};

record! {
    #[derive(Serialize, JsonSchema)]
    pub struct LibraryEntry {
        pub target_type: TargetType,
        pub id: String,
        pub name: String,
        pub files: i64,
        /// Of its files as they were uploaded, or of a document's body.
        pub size: i64,
        /// How many of its files are maps, photos or PDFs.
        pub pictures: i64,
        pub created_at: Timestamp,
    }
}

/// Which entries of a project to list.
#[derive(Clone, Copy)]
pub enum Shelf<'a> {
    /// Collections, documents, and the items that are in no collection.
    Top,
    Collection(&'a str),
    Only(&'a str),
}

impl Store {
    /// Newest first, from before the entry `before`.
    pub async fn library(
        &self,
        project_id: &str,
        shelf: Shelf<'_>,
        before: &str,
        limit: i64,
    ) -> Result<Vec<LibraryEntry>> {
        let (items, others, id) = match shelf {
            Shelf::Top => ("collection_id IS NULL AND $4 = ''", "$4 = ''", ""),
            Shelf::Collection(id) => ("collection_id = $4", "$4 = ''", id),
            Shelf::Only(id) => ("id = $4", "id = $4", id),
        };
        let newest = |kind: &str, condition: &str| {
            format!(
                "SELECT * FROM (SELECT CAST('{kind}' AS TEXT) AS target_type, id, name, created_at FROM {kind}s
                 WHERE project_id = $1 AND deleted_at IS NULL AND id < $2 AND {condition} ORDER BY id DESC LIMIT $3) AS {kind}_page"
            )
        };
        let sql = format!(
            "WITH page AS ({} UNION ALL {} UNION ALL {} ORDER BY id DESC LIMIT $3), held (id, item_id) AS (
                 SELECT id, id FROM page
                 UNION ALL SELECT page.id, i.id FROM page JOIN items i ON i.collection_id = page.id AND i.deleted_at IS NULL
             )
             SELECT page.target_type, page.id, page.name, page.created_at, COUNT(a.id) AS files,
                 CAST(COALESCE(SUM(a.size), (SELECT octet_length(body) FROM document_bodies b WHERE b.id = page.id), 0) AS BIGINT) AS size,
                 COUNT(CASE WHEN a.raster IS NOT NULL OR a.pages > 0 OR a.content_type LIKE 'image/%' THEN 1 END) AS pictures
             FROM page JOIN held ON held.id = page.id LEFT JOIN assets a ON a.item_id = held.item_id
             GROUP BY page.target_type, page.id, page.name, page.created_at ORDER BY page.id DESC",
            newest("item", items),
            newest("collection", others),
            newest("document", others),
        );
        self.all(&sql, params![project_id, before, limit, id]).await
    }
}
