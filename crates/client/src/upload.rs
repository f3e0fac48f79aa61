use std::path::Path;

use futures_util::TryStreamExt;
use reqwest::header::CONTENT_LENGTH;
use serde_json::{Value, json};
use tokio_util::io::ReaderStream;

use crate::{Client, Error};

const CHUNK: usize = 256 << 10;

impl Client {
    /// Uploads a file to a project, and returns its item once that is ready.
    pub async fn upload(&self, project_id: &str, path: impl AsRef<Path>) -> Result<Value, Error> {
        let path = path.as_ref();
        tokio::fs::metadata(path).await?;
        let upload_id = self.op("uploads.initiate", json!({"project_id": project_id})).await?["id"].take();
        let file_name = path.file_name().unwrap_or_default().to_string_lossy();
        let signed = self.op("uploads.signed_url", json!({"upload_id": upload_id, "file_name": file_name})).await?;
        if let Err(error) = self.put_file(signed["upload_url"].as_str().unwrap_or_default(), path, |_| {}).await {
            // If this fails too, the server cleans up within a day.
            let _ = self.op("uploads.fail", json!({"upload_id": upload_id})).await;
            return Err(error);
        }
        Ok(self.op("uploads.complete", json!({"upload_id": upload_id})).await?["items"][0].take())
    }

    /// Streams a file to the URL that `uploads.signed_url` gave. `progress` gets the bytes sent in the current try.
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
