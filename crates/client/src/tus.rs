//! Sending a file in chunks by tus 1.0.0, through outages and proxies that limit a request's size.

use std::io::{self, SeekFrom};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use futures_util::TryStreamExt;
use reqwest::header::{CONTENT_LENGTH, CONTENT_TYPE};
use reqwest::{Method, RequestBuilder};
use tokio::io::{AsyncReadExt, AsyncSeekExt};
use tokio_util::io::ReaderStream;

use crate::client::{backoff, read_problem};
use crate::{Client, Error};

const CHUNK: u64 = 32 << 20;
const SMALLEST_CHUNK: u64 = 256 << 10;
const READ_BYTES: usize = 256 << 10;
/// How long an outage may last, and a request go without moving a byte.
const PATIENCE: Duration = Duration::from_secs(90);

impl Client {
    /// Sends a file from `offset` on, to the URL that `uploads.signed_url` gave for its `size`. The bytes go to this
    /// client's base URL, since a proxy may publish only links under the public one. It goes on through an outage of
    /// 90 seconds. `progress` gets how much of the file has been sent.
    pub async fn send_file(
        &self,
        upload_url: &str,
        path: &Path,
        mut offset: u64,
        progress: impl Fn(u64) + Clone + Send + 'static,
    ) -> Result<(), Error> {
        let url = format!("{}/v1/uploads/{}", self.base_url, upload_url.rsplit('/').next().unwrap_or_default());
        let request = |method| self.http.request(method, &url).header("tus-resumable", "1.0.0");
        let before = tokio::fs::metadata(path).await?;
        let (mut chunk, mut failures, mut moved_at, mut is_sure) = (CHUNK, 0, Instant::now(), true);
        while offset < before.len() {
            let length = chunk.min(before.len() - offset);
            let answer = if is_sure {
                patch(request(Method::PATCH), path, offset, length, progress.clone()).await
            } else {
                offset_after(request(Method::HEAD).timeout(PATIENCE)).await
            };
            let now = tokio::fs::metadata(path).await?;
            if (now.len(), now.modified().ok()) != (before.len(), before.modified().ok()) {
                return Err(io::Error::other("the file changed while it was being sent").into());
            }
            match answer {
                Ok(arrived) if arrived > offset => {
                    (offset, failures, moved_at, is_sure) = (arrived, 0, Instant::now(), true)
                }
                Ok(_) if is_sure => return Err(io::Error::other("the server took none of the bytes").into()),
                Ok(arrived) => {
                    // The server is there and has nothing of the chunk: a proxy may be hanging up on one so large.
                    chunk = if failures > 1 { (chunk / 2).max(SMALLEST_CHUNK) } else { chunk };
                    (offset, is_sure) = (arrived, true);
                }
                Err(Error::Problem(it)) if it.status == 413 && it.code == "http_error" && length > SMALLEST_CHUNK => {
                    chunk = (length / 2).max(SMALLEST_CHUNK);
                }
                Err(error) if is_passing(&error) && moved_at.elapsed() < PATIENCE => {
                    tokio::time::sleep(backoff(failures)).await;
                    (failures, is_sure) = (failures + 1, false);
                }
                Err(error) => return Err(error),
            }
            progress(offset);
        }
        Ok(())
    }
}

fn is_passing(error: &Error) -> bool {
    match error {
        Error::Problem(problem) => {
            matches!(problem.status, 408 | 429 | 502..=504)
                || ["wrong_offset", "incomplete_body"].contains(&&*problem.code)
        }
        Error::Transport(error) => !error.is_builder(),
        Error::Io(error) => error.kind() == io::ErrorKind::TimedOut,
        Error::Json(_) => false,
    }
}

async fn offset_after(request: RequestBuilder) -> Result<u64, Error> {
    let response = request.send().await?;
    if !response.status().is_success() {
        return Err(read_problem(response).await.into());
    }
    let offset = response.headers().get("upload-offset").and_then(|value| value.to_str().ok()?.parse().ok());
    offset.ok_or_else(|| io::Error::other("the answer has no Upload-Offset: a proxy may be dropping it").into())
}

/// Returns the new offset.
async fn patch(
    request: RequestBuilder,
    path: &Path,
    offset: u64,
    length: u64,
    progress: impl Fn(u64) + Send + 'static,
) -> Result<u64, Error> {
    let (mut file, sent) = (tokio::fs::File::open(path).await?, Arc::new(AtomicU64::new(offset)));
    file.seek(SeekFrom::Start(offset)).await?;
    let counted = Arc::clone(&sent);
    let bytes = ReaderStream::with_capacity(file.take(length), READ_BYTES.min(length as usize))
        .inspect_ok(move |read| progress(counted.fetch_add(read.len() as u64, Relaxed) + read.len() as u64));
    let request = request.header(CONTENT_TYPE, "application/offset+octet-stream").header("upload-offset", offset);
    let mut answer =
        std::pin::pin!(offset_after(request.header(CONTENT_LENGTH, length).body(reqwest::Body::wrap_stream(bytes))));
    loop {
        let before = sent.load(Relaxed);
        match tokio::time::timeout(PATIENCE / 2, &mut answer).await {
            Ok(answer) => return answer,
            Err(_) if sent.load(Relaxed) == before => return Err(io::Error::from(io::ErrorKind::TimedOut).into()),
            Err(_) => {}
        }
    }
}
