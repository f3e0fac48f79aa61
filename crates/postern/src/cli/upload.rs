//! Sending files to the store, with progress on a terminal.

use std::convert::Infallible;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use futures_util::{StreamExt, TryStreamExt, stream};
use indicatif::{HumanBytes, ProgressBar, ProgressFinish, ProgressStyle};
use serde_json::{Value, json};

use super::backend::Backend;
use super::files::File;
use super::output::{cell, each};

const POLL: Duration = Duration::from_millis(200);
const STALL: Duration = Duration::from_secs(10);
/// So many of the longest names fit a body of 1 MiB.
const NAMED_IN_A_CALL: usize = 200;
const SMALL_BYTES: u64 = 1 << 20;
const SMALL_AT_ONCE: usize = 16;
const LARGE_AT_ONCE: usize = 2;

fn bar(length: u64, template: &str) -> Result<ProgressBar> {
    let style = ProgressStyle::with_template(template)?.progress_chars("=> ");
    Ok(ProgressBar::new(length).with_style(style).with_finish(ProgressFinish::AndClear))
}

/// With `resume`, only what the upload lacks.
pub async fn send(backend: &Backend, upload_id: &Value, files: &[File], resume: bool) -> Result<()> {
    let total = files.iter().map(|file| file.size).sum();
    let bar = bar(total, "Uploading  [{bar:30}] {bytes}/{total_bytes}, {eta} left")?;
    let mut missing = Vec::new();
    for batch in files.chunks(NAMED_IN_A_CALL) {
        let describe = |file: &File| json!({"file_name": file.name, "size": file.size, "modified_at": file.modified, "side_file": file.side_file});
        let input =
            json!({"upload_id": upload_id, "files": Vec::from_iter(batch.iter().map(describe)), "resume": resume});
        let urls = backend.op("uploads.signed_urls", input).await?;
        for (file, signed) in batch.iter().zip(each(&urls["files"])) {
            let (url, offset) =
                (signed["upload_url"].as_str().unwrap_or_default(), signed["offset"].as_u64().unwrap_or(0));
            bar.inc(offset);
            missing.extend((offset < file.size).then(|| (file, url.to_owned(), offset)));
        }
    }
    if let arrived @ 1.. = bar.position() {
        bar.suspend(|| eprintln!("Resuming: {} of {} had arrived.", HumanBytes(arrived), HumanBytes(total)));
        bar.reset_eta();
    }
    let send_one = async |(file, url, offset): (&File, String, u64)| {
        let (bar, counted) = (bar.clone(), Arc::new(AtomicU64::new(offset)));
        let progress = move |sent: u64| bar.inc(sent.saturating_sub(counted.fetch_max(sent, Relaxed)));
        let sent = backend.send_file(&url, &file.path, offset, progress).await;
        file.check_unchanged().and(sent).with_context(|| format!("cannot upload {}", file.path.display()))
    };
    // Small files wait for answers, and large ones for the line.
    let (small, large): (Vec<_>, Vec<_>) = missing.into_iter().partition(|(file, ..)| file.size <= SMALL_BYTES);
    let send_all = async {
        for (files, at_once) in [(small, SMALL_AT_ONCE), (large, LARGE_AT_ONCE)] {
            stream::iter(files).map(Ok).try_for_each_concurrent(at_once, &send_one).await?;
        }
        Ok(())
    };
    tokio::select! {
        sent = send_all => sent,
        never = tell_of_stalls(&bar) => match never {},
    }
}

/// A bar that stands still says nothing, and a log has none.
async fn tell_of_stalls(bar: &ProgressBar) -> Infallible {
    let (mut reached, mut told) = (bar.position(), false);
    loop {
        tokio::time::sleep(STALL).await;
        let is_stalled = std::mem::replace(&mut reached, bar.position()) == reached;
        if is_stalled && !told {
            bar.suspend(|| eprintln!("Nothing has gone through for {} s. Still trying.", STALL.as_secs()));
        }
        told = is_stalled;
    }
}

/// Returns the upload, once its items are ready.
pub async fn prepare(backend: &Backend, upload_id: &Value) -> Result<Value> {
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
