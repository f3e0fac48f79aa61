//! Files on their way in.

use schemars::JsonSchema;
use serde::Serialize;

use crate::record::{ToParam, among};
use crate::{Blob, ImageHints, Json, Result, Store, Timestamp, Tx};

word_enum! {
    pub enum UploadStatus {
        Pending = "pending",
        Processing = "processing",
        Complete = "complete",
        Failed = "failed",
    }
}

record! {
    #[derive(Serialize, JsonSchema)]
    pub struct Upload in "uploads" is Keyed {
        pub id: String,
        pub project_id: String,
        pub target_collection_id: Option<String>,
        pub target_item_id: Option<String>,
        pub asset_key: Option<String>,
        pub status: UploadStatus,
        /// How much of the processing is done, from 0 to 1.
        pub progress: f64,
        pub error_message: Option<String>,
        #[serde(skip)]
        pub item_ids: Json<Vec<String>>,
        #[serde(skip)]
        pub hints: Json<ImageHints>,
        #[serde(skip)]
        pub warnings: Json<Vec<String>>,
        pub created_by: Option<String>,
        pub created_at: Timestamp,
        pub updated_at: Timestamp,
    }
}

record! {
    pub struct UploadFile in "upload_files" is Keyed {
        pub id: String,
        pub upload_id: String,
        pub ticket_hash: Vec<u8>,
        /// The hash of the credential that asked for its URL.
        pub issued_to: Option<Vec<u8>>,
        pub file_name: String,
        pub content_type: String,
        /// It is to join the item of its image.
        pub side_file: bool,
        /// Null until the bytes are in one file.
        pub location: Option<String>,
        pub size: Option<i64>,
        /// Of the bytes that have arrived.
        pub crc32: Option<i64>,
        /// The size that was declared, which lets the bytes come in pieces.
        pub length: Option<i64>,
        pub received: i64,
        pub modified_at: Option<Timestamp>,
    }
}

record! {
    /// A stretch of a file that is still to be joined with the others.
    pub struct UploadPiece in "upload_pieces" {
        pub file_id: String,
        pub start: i64,
        pub size: i64,
        pub location: String,
    }
}

impl UploadPiece {
    pub fn blob(&self) -> Blob {
        Blob { location: self.location.clone(), size: self.size as u64, etag: None }
    }
}

impl UploadFile {
    /// None until the bytes have arrived.
    pub fn blob(&self) -> Option<Blob> {
        Some(Blob { location: self.location.clone()?, size: self.size? as u64, etag: None })
    }
}

const FILES_OF_UPLOAD: &str = "WHERE upload_id = $1 ORDER BY id";
const ARRIVED: &str = "(location IS NOT NULL OR COALESCE(length, -1) = received)";

impl Store {
    pub async fn upload_files(&self, upload_id: &str) -> Result<Vec<UploadFile>> {
        self.find(FILES_OF_UPLOAD, params![upload_id]).await
    }

    pub async fn upload_pieces(&self, file_id: &str) -> Result<Vec<UploadPiece>> {
        self.find("WHERE file_id = $1 ORDER BY start", params![file_id]).await
    }

    pub async fn last_upload_piece(&self, file_id: &str) -> Result<Option<UploadPiece>> {
        Ok(self.find("WHERE file_id = $1 ORDER BY start DESC LIMIT 1", params![file_id]).await?.pop())
    }

    pub async fn count_upload_pieces(&self, file_id: &str) -> Result<i64> {
        self.count("upload_pieces WHERE file_id = $1", params![file_id]).await
    }

    pub async fn upload_file_by_ticket(&self, hash: &[u8]) -> Result<Option<UploadFile>> {
        Ok(self.find("WHERE ticket_hash = $1", params![hash]).await?.pop())
    }

    pub async fn abandoned_uploads(&self, untouched_since: Timestamp) -> Result<Vec<Upload>> {
        self.find("WHERE status = 'pending' AND updated_at < $1 LIMIT 1000", params![untouched_since]).await
    }
}

impl Tx {
    pub async fn report_progress(&mut self, upload_id: &str, progress: f64) -> Result<()> {
        let sql = "UPDATE uploads SET progress = $2 WHERE id = $1 AND status = 'processing'";
        self.run(sql, params![upload_id, progress]).await.map(drop)
    }

    /// A file whose bytes have not arrived. A URL that was asked for again and never used is no loss.
    pub async fn missing_upload_file(&mut self, upload_id: &str) -> Result<Option<UploadFile>> {
        let clauses = format!(
            "WHERE upload_id = $1 AND NOT {ARRIVED} AND file_name NOT IN
             (SELECT file_name FROM upload_files WHERE upload_id = $1 AND {ARRIVED}) ORDER BY id LIMIT 1"
        );
        Ok(self.find(&clauses, params![upload_id]).await?.pop())
    }

    /// The fullest first.
    pub async fn upload_files_named(&mut self, upload_id: &str, names: &[&str]) -> Result<Vec<UploadFile>> {
        let (places, mut params) = among(names);
        params.push(upload_id.param());
        let clauses =
            format!("WHERE upload_id = ${} AND file_name IN ({places}) ORDER BY received DESC, id", params.len());
        self.find(&clauses, &params).await
    }

    pub async fn forget_upload_piece(&mut self, piece: &UploadPiece) -> Result<()> {
        let sql = "DELETE FROM upload_pieces WHERE file_id = $1 AND start = $2";
        self.run(sql, params![piece.file_id, piece.start]).await.map(drop)
    }

    /// Forgets a file's pieces, and returns their locations.
    pub async fn take_upload_pieces(&mut self, file_id: &str) -> Result<Vec<String>> {
        let pieces = self.all("DELETE FROM upload_pieces WHERE file_id = $1 RETURNING *", params![file_id]).await?;
        Ok(pieces.into_iter().map(|piece: UploadPiece| piece.location).collect())
    }

    /// Forgets an upload's files with their names, and returns the locations of their bytes.
    pub async fn take_upload_files(&mut self, upload_id: &str) -> Result<Vec<String>> {
        let sql =
            "DELETE FROM upload_pieces WHERE file_id IN (SELECT id FROM upload_files WHERE upload_id = $1) RETURNING *";
        let pieces: Vec<UploadPiece> = self.all(sql, params![upload_id]).await?;
        let files: Vec<UploadFile> =
            self.all("DELETE FROM upload_files WHERE upload_id = $1 RETURNING *", params![upload_id]).await?;
        Ok(pieces
            .into_iter()
            .map(|piece| piece.location)
            .chain(files.into_iter().filter_map(|it| it.location))
            .collect())
    }

    /// They lead to no asset, so nothing else would erase their names. Returns the locations of their pieces.
    pub async fn forget_unused_upload_urls(&mut self, upload_id: &str) -> Result<Vec<String>> {
        let unused = "FROM upload_files WHERE upload_id = $1 AND location IS NULL";
        let sql = format!("DELETE FROM upload_pieces WHERE file_id IN (SELECT id {unused}) RETURNING *");
        let pieces: Vec<UploadPiece> = self.all(&sql, params![upload_id]).await?;
        self.run(&format!("DELETE {unused}"), params![upload_id]).await?;
        Ok(pieces.into_iter().map(|piece| piece.location).collect())
    }

    /// Those that are pending or processing, into this item or collection.
    pub async fn uploads_into(&mut self, target_id: &str) -> Result<Vec<Upload>> {
        let clauses = "WHERE status IN ('pending', 'processing') AND (target_collection_id = $1 OR target_item_id = $1
                       OR target_item_id IN (SELECT id FROM items WHERE collection_id = $1)) ORDER BY id";
        self.find(clauses, params![target_id]).await
    }

    pub async fn upload_has_files(&mut self, upload_id: &str) -> Result<bool> {
        Ok(!self.find::<UploadFile>("WHERE upload_id = $1 LIMIT 1", params![upload_id]).await?.is_empty())
    }
}
