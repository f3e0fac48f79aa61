//! One large download, as a file and inside a ZIP.

use std::io::Write;
use std::process::Command;

use anyhow::{Result, ensure};
use serde_json::json;

use super::subject::{PASSWORD, Postern, text};
use super::{Bench, Target, median, peers, random_numbers, report};
use crate::process;

const MEGABYTES: usize = 5000;

/// The median of three, after one that fills the page cache.
fn megabytes_per_second(url: &str) -> Result<f64> {
    let fetch = |_| {
        let mut curl = Command::new("curl");
        curl.args([
            "-sSf",
            "--noproxy",
            "*",
            "-m",
            "600",
            "-o",
            "/dev/null",
            "-w",
            "%{size_download} %{speed_download}",
        ]);
        let printed = process::output(curl.args(["-H", &format!("X-Share-Password: {PASSWORD}"), url]))?;
        let figures = printed.split(' ').map(str::parse).collect::<Result<Vec<f64>, _>>()?;
        ensure!(figures[0] >= MEGABYTES as f64 * 1e6, "the download is short");
        Ok(figures[1] / 1e6)
    };
    Ok(median((0..4).map(fetch).collect::<Result<Vec<_>>>()?.split_off(1)))
}

pub async fn run(bench: &Bench<'_>) -> Result<()> {
    let path = bench.folder.join("large.bin");
    let (mut file, megabyte) =
        (std::fs::File::create(&path)?, random_numbers().take(1_000_000).map(|it| it as u8).collect::<Vec<_>>());
    (0..MEGABYTES).try_for_each(|_| file.write_all(&megabyte))?;
    file.sync_all()?;
    let peer = peers::nginx(bench, bench.folder)?;
    let nginx = megabytes_per_second(&format!("{}/large.bin", peer.url))?;
    drop(peer);

    let postern = Postern::start(bench, &[])?;
    let file_link = postern.share(&path).await?;
    std::fs::remove_file(path)?;
    let folder =
        postern.admin.op("collections.create", json!({"project_id": postern.project_id, "name": "Folder"})).await?;
    postern.admin.op("items.update", json!({"item_id": file_link["target_id"], "collection_id": folder["id"]})).await?;
    for (name, link) in [("download", file_link), ("ZIP", postern.link("collection", &folder["id"]).await?)] {
        postern.reset_peak_memory()?;
        let before = postern.memory_mib("VmRSS")?;
        let rate = megabytes_per_second(&format!("{}/download", text(&link["url"])?))?;
        report(
            &format!("5 GB {name} rate"),
            format!("{rate:.0} MB/s, nginx {nginx:.0} MB/s"),
            rate / nginx,
            Target::AtLeast(0.5),
        );
        report(
            &format!("5 GB {name}, MiB added"),
            String::new(),
            postern.memory_mib("VmHWM")? - before,
            Target::AtMost(64.0),
        );
    }
    Ok(())
}
