//! Files on their way in.

use schemars::JsonSchema;
use serde::Serialize;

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
        /// Null until the bytes have arrived.
        pub location: Option<String>,
        pub size: Option<i64>,
        pub crc32: Option<i64>,
    }
}

impl UploadFile {
    /// None until the bytes have arrived.
    pub fn blob(&self) -> Option<Blob> {
        Some(Blob { location: self.location.clone()?, size: self.size? as u64, etag: None })
    }
}

const FILES_OF_UPLOAD: &str = "WHERE upload_id = $1 ORDER BY id";

impl Store {
    pub async fn upload_files(&self, upload_id: &str) -> Result<Vec<UploadFile>> {
        self.find(FILES_OF_UPLOAD, params![upload_id]).await
    }

    pub async fn upload_file_by_ticket(&self, hash: &[u8]) -> Result<Option<UploadFile>> {
        Ok(self.find("WHERE ticket_hash = $1", params![hash]).await?.pop())
    }

    pub async fn abandoned_uploads(&self, untouched_since: Timestamp) -> Result<Vec<Upload>> {
        self.find("WHERE status = 'pending' AND updated_at < $1 LIMIT 1000", params![untouched_since]).await
    }
}

impl Tx {
    pub async fn upload_files(&mut self, upload_id: &str) -> Result<Vec<UploadFile>> {
        self.find(FILES_OF_UPLOAD, params![upload_id]).await
    }

    pub async fn report_progress(&mut self, upload_id: &str, progress: f64) -> Result<()> {
        let sql = "UPDATE uploads SET progress = $2 WHERE id = $1 AND status = 'processing'";
        self.run(sql, params![upload_id, progress]).await.map(drop)
    }

    /// A file whose bytes have not arrived. A URL that was asked for again and never used is no loss.
    pub async fn missing_upload_file(&mut self, upload_id: &str) -> Result<Option<UploadFile>> {
        let clauses = "WHERE upload_id = $1 AND location IS NULL AND file_name NOT IN
                       (SELECT file_name FROM upload_files WHERE upload_id = $1 AND location IS NOT NULL)
                       ORDER BY id LIMIT 1";
        Ok(self.find(clauses, params![upload_id]).await?.pop())
    }

    pub async fn upload_has_files(&mut self, upload_id: &str) -> Result<bool> {
        Ok(!self.find::<UploadFile>("WHERE upload_id = $1 LIMIT 1", params![upload_id]).await?.is_empty())
    }
}
