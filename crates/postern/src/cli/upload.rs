//! Sending files to the store, with progress on a terminal.

use std::time::Duration;

use anyhow::{Context, Result, bail};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde_json::{Value, json};

use super::backend::Backend;
use super::files::File;
use super::output::cell;

const POLL: Duration = Duration::from_millis(200);

fn bar(length: u64, template: &str) -> Result<ProgressBar> {
    let style = ProgressStyle::with_template(template)?.progress_chars("=> ");
    Ok(ProgressBar::new(length).with_style(style).with_finish(ProgressFinish::AndClear))
}

/// `start` is the input of `uploads.initiate`. Returns the upload, once its items are ready.
pub async fn upload(backend: &Backend, start: Value, files: &[File]) -> Result<Value> {
    let upload_id = backend.op("uploads.initiate", start).await?["id"].take();
    if let Err(error) = send(backend, &upload_id, files).await {
        // If this fails too, the server cleans up within a day.
        let _ = backend.op("uploads.fail", json!({"upload_id": upload_id})).await;
        return Err(error);
    }
    prepare(backend, &upload_id).await
}

async fn send(backend: &Backend, upload_id: &Value, files: &[File]) -> Result<()> {
    let total = files.iter().map(|file| file.size).sum();
    let bar = bar(total, "Uploading  [{bar:30}] {bytes}/{total_bytes}, {eta} left")?;
    let mut before = 0;
    for file in files {
        let named = json!({"upload_id": upload_id, "file_name": file.name, "side_file": file.side_file});
        let signed = backend.op("uploads.signed_url", named).await?;
        let (url, bar) = (signed["upload_url"].as_str().unwrap_or_default(), bar.clone());
        let put = backend.put_file(url, &file.path, move |sent| bar.set_position(before + sent));
        put.await.with_context(|| format!("cannot upload {}", file.path.display()))?;
        before += file.size;
    }
    Ok(())
}

async fn prepare(backend: &Backend, upload_id: &Value) -> Result<Value> {
    let bar = bar(100, "Preparing  [{bar:30}] {percent}%")?;
    // A server is left to work by itself, since a proxy would cut a long call short. Locally there may be no server.
    let complete = json!({"upload_id": upload_id, "wait": matches!(backend, Backend::Local(..))});
    let follow = async {
        loop {
            tokio::time::sleep(POLL).await;
            let upload = backend.op("uploads.get", json!({"upload_id": upload_id})).await?;
            match upload["status"].as_str() {
                Some("complete") => return Ok(upload),
                Some("failed") => bail!("the upload failed: {}", cell(&upload["error_message"])),
                _ => bar.set_position((upload["progress"].as_f64().unwrap_or(0.0) * 100.0) as u64),
            }
        }
    };
    Ok(tokio::try_join!(backend.op("uploads.complete", complete), follow)?.1)
}
