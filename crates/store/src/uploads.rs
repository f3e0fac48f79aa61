//! Files on their way in.

use schemars::JsonSchema;
use serde::Serialize;

use crate::{Json, Result, Store, Timestamp, Tx};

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
        /// How often processing was taken up in the background.
        #[serde(skip)]
        pub attempts: i64,
        /// The last sign of life of whoever is processing it.
        #[serde(skip)]
        pub worked_at: Option<Timestamp>,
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
        pub file_name: String,
        pub content_type: String,
        /// Null until the bytes have arrived.
        pub location: Option<String>,
        pub size: Option<i64>,
        pub crc32: Option<i64>,
    }
}

record! {
    /// A blob, by its location, that no asset owns yet.
    pub struct LooseBlob in "loose_blobs" is Keyed {
        pub id: String,
        pub delete_after: Timestamp,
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

    /// Uploads that wait for processing, or whose processor has been silent since `silent_since`.
    pub async fn unattended_uploads(&self, silent_since: Timestamp) -> Result<Vec<Upload>> {
        let clauses = "WHERE status = 'processing' AND (worked_at IS NULL OR worked_at < $1) ORDER BY id LIMIT 16";
        self.find(clauses, params![silent_since]).await
    }

    pub async fn abandoned_uploads(&self, untouched_since: Timestamp) -> Result<Vec<Upload>> {
        self.find("WHERE status = 'pending' AND updated_at < $1 LIMIT 1000", params![untouched_since]).await
    }

    pub async fn due_blobs(&self, now: Timestamp) -> Result<Vec<LooseBlob>> {
        self.find("WHERE delete_after <= $1 LIMIT 1000", params![now]).await
    }
}

impl Tx {
    pub async fn upload_files(&mut self, upload_id: &str) -> Result<Vec<UploadFile>> {
        self.find(FILES_OF_UPLOAD, params![upload_id]).await
    }

    pub async fn report_progress(&mut self, upload_id: &str, progress: f64, now: Timestamp) -> Result<()> {
        let sql = "UPDATE uploads SET progress = $2, worked_at = $3 WHERE id = $1 AND status = 'processing'";
        self.run(sql, params![upload_id, progress, now]).await.map(drop)
    }

    /// Lists a blob for deletion, or moves its date.
    pub async fn discard_blob(&mut self, location: &str, delete_after: Timestamp) -> Result<()> {
        let blob = LooseBlob { id: location.into(), delete_after };
        self.insert_or(&blob, "ON CONFLICT (id) DO UPDATE SET delete_after = excluded.delete_after").await.map(drop)
    }

    /// Takes a blob off the list for deletion. False if it is too late.
    pub async fn keep_blob(&mut self, location: &str, now: Timestamp) -> Result<bool> {
        self.run("DELETE FROM loose_blobs WHERE id = $1 AND delete_after > $2", params![location, now]).await
    }
}
