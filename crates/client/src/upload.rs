use std::path::Path;
use std::time::{SystemTime, UNIX_EPOCH};

use futures_util::TryStreamExt;
use reqwest::header::CONTENT_LENGTH;
use serde_json::{Value, json};
use tokio_util::io::ReaderStream;

use crate::{Client, Error};

const CHUNK: usize = 256 << 10;

/// None for a date that no file can really have.
fn rfc3339(time: SystemTime) -> Option<String> {
    let is_plausible = time.duration_since(UNIX_EPOCH).ok()?.as_secs() < 1 << 37;
    is_plausible.then(|| humantime::format_rfc3339_seconds(time).to_string())
}

impl Client {
    /// Uploads a file to a project by [`Self::send_file`], and returns its item once that is ready.
    pub async fn upload(&self, project_id: &str, path: impl AsRef<Path>) -> Result<Value, Error> {
        let path = path.as_ref();
        let metadata = tokio::fs::metadata(path).await?;
        let upload_id = self.op("uploads.initiate", json!({"project_id": project_id})).await?["id"].take();
        let file_name = path.file_name().unwrap_or_default().to_string_lossy();
        let modified_at = metadata.modified().ok().and_then(rfc3339);
        let file =
            json!({"upload_id": upload_id, "file_name": file_name, "size": metadata.len(), "modified_at": modified_at});
        let signed = self.op("uploads.signed_url", file).await?;
        if let Err(error) = self.send_file(signed["upload_url"].as_str().unwrap_or_default(), path, 0, |_| {}).await {
            // If this fails too, the server cleans up within a day.
            let _ = self.op("uploads.fail", json!({"upload_id": upload_id})).await;
            return Err(error);
        }
        Ok(self.op("uploads.complete", json!({"upload_id": upload_id})).await?["items"][0].take())
    }

    /// Streams a whole file in one request to the URL that `uploads.signed_url` gave. `progress` gets the bytes sent in the current try.
    pub async fn put_file(
        &self,
        upload_url: &str,
        path: &Path,
        progress: impl Fn(u64) + Clone + Send + 'static,
    ) -> Result<(), Error> {
        let request = || async {
            let file = tokio::fs::File::open(path).await?;
            let (length, progress, mut sent) = (file.metadata().await?.len(), progress.clone(), 0);
            let chunks = ReaderStream::with_capacity(file, CHUNK).inspect_ok(move |chunk| {
                sent += chunk.len() as u64;
                progress(sent);
            });
            Ok(self.http.put(upload_url).header(CONTENT_LENGTH, length).body(reqwest::Body::wrap_stream(chunks)))
        };
        self.send(true, request).await.map(drop)
    }
}
