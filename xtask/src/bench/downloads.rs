//! One large download, as a file and inside a ZIP.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use serde_json::json;

use super::rounds::in_turns;
use super::subject::{PASSWORD, Postern, text};
use super::{Bench, Target, peers, random_numbers, report};
use crate::process;

const MEGABYTE: u64 = 1_000_000;

fn megabytes_per_second(url: &str, size: u64) -> Result<f64> {
    let mut curl = Command::new("curl");
    curl.args(["-sSf", "--noproxy", "*", "-m", "600", "-o", "/dev/null", "-w", "%{size_download} %{speed_download}"]);
    let printed = process::output(curl.args(["-H", &format!("X-Share-Password: {PASSWORD}"), url]))?;
    let figures = printed.split(' ').map(str::parse).collect::<Result<Vec<f64>, _>>()?;
    ensure!(figures[0] >= size as f64, "the download is short");
    Ok(figures[1] / MEGABYTE as f64)
}

fn file_of_size(path: &Path, size: u64) -> Option<PathBuf> {
    match std::fs::read_dir(path) {
        Ok(entries) => entries.flatten().find_map(|entry| file_of_size(&entry.path(), size)),
        Err(_) => (path.metadata().ok()?.len() == size).then(|| path.into()),
    }
}

pub async fn run(bench: &Bench<'_>) -> Result<()> {
    let (path, megabytes) = (bench.folder.join("large.bin"), bench.options.download_mb);
    let size = u64::from(megabytes) * MEGABYTE;
    let megabyte: Vec<_> = random_numbers().take(MEGABYTE as usize).map(|it| it as u8).collect();
    let mut file = std::fs::File::create(&path)?;
    (0..megabytes).try_for_each(|_| file.write_all(&megabyte))?;
    drop(file);

    let postern = Postern::start(bench, &[])?;
    let file_link = postern.share(&path).await?;
    // nginx serves the stored copy, so that the two do not push each other out of the page cache.
    std::fs::remove_file(&path)?;
    std::fs::hard_link(file_of_size(&postern.data_dir, size).context("the store has no copy of the file")?, &path)?;
    let peer = peers::nginx(bench, bench.folder)?;
    let theirs = || megabytes_per_second(&format!("{}/large.bin", peer.url), size);

    let folder =
        postern.admin.op("collections.create", json!({"project_id": postern.project_id, "name": "Folder"})).await?;
    postern.admin.op("items.update", json!({"item_id": file_link["target_id"], "collection_id": folder["id"]})).await?;
    for (name, link) in [("download", file_link), ("ZIP", postern.link("collection", &folder["id"]).await?)] {
        postern.reset_peak_memory()?;
        let (before, url) = (postern.memory_mib("VmRSS")?, format!("{}/download", text(&link["url"])?));
        let [ours, nginx] = in_turns(bench, [&|| megabytes_per_second(&url, size), &theirs])?;
        let measured = format!("{:.0} MB/s, nginx {:.0} MB/s; {}", ours.median(), nginx.median(), ours.range(&nginx));
        report(&format!("{megabytes} MB {name} rate"), measured, ours.ratio(&nginx), Target::AtLeast(0.5));
        let added = postern.memory_mib("VmHWM")? - before;
        report(&format!("{megabytes} MB {name}, MiB added"), String::new(), added, Target::AtMost(64.0));
    }
    Ok(())
}
