//! Tiles of files that lie in a distant bucket.

use std::path::Path;
use std::time::Duration;

use anyhow::Result;
use bytes::Bytes;
use postern_http::{HttpResponse, Incoming, Limits, Service, respond};
use serde_json::{Value, json};
use tokio_util::sync::{CancellationToken, DropGuard};

use super::rounds::in_turns;
use super::subject::{NO_BLOCK_CACHE, NO_TILE_CACHE, Postern, tile_requests};
use super::wrk::{rate, warm_rate};
use super::{Bench, Target, compare, cores, median, on_grid, report};

const DELAY: Duration = Duration::from_millis(40);
const CONNECTIONS_PER_CORE: u32 = 64;
const TIMED_TILES: usize = 60;

/// As much of S3 as reading one object takes. A whole S3 server would use up the cores that are being measured.
struct Bucket(Bytes);

impl Service for Bucket {
    async fn respond(&self, request: Incoming) -> HttpResponse {
        tokio::time::sleep(DELAY).await;
        let range = request.header("range").and_then(|range| {
            let (first, last) = range.strip_prefix("bytes=")?.split_once('-')?;
            Some((first.parse::<usize>().ok()?, last.parse::<usize>().ok()?))
        });
        let mut response = match range {
            Some((first, last)) => {
                let mut part = respond::content(206, "image/tiff", self.0.slice(first..=last));
                respond::set(&mut part, "content-range", format!("bytes {first}-{last}/{}", self.0.len()));
                part
            }
            None => respond::content(200, "image/tiff", self.0.clone()),
        };
        respond::set(&mut response, "etag", "\"1\"");
        respond::set(&mut response, "last-modified", "Thu, 01 Jan 2026 00:00:00 GMT");
        response
    }
}

pub async fn run(bench: &Bench<'_>) -> Result<()> {
    measure(bench, "the scene", &bench.scene()?).await?;
    measure(bench, "on the grid", &on_grid::cog(bench)?).await?;

    // The worst case: default settings, and PNG tiles, which fill their cache.
    let Remote { postern, link, _bucket } = Remote::start(bench, &bench.scene()?, &[]).await?;
    let requests = tile_requests(&link, &postern.tiles(&link).await?, "png");
    warm_rate(bench, &postern.url, &requests, connections())?;
    report("peak MiB, a bucket and full caches", String::new(), postern.memory_mib("VmHWM")?, Target::AtMost(512.0));
    Ok(())
}

fn connections() -> u32 {
    CONNECTIONS_PER_CORE * cores() as u32
}

/// A link to a file that is registered where it lies.
struct Remote {
    postern: Postern,
    link: Value,
    _bucket: DropGuard,
}

impl Remote {
    async fn start(bench: &Bench<'_>, file: &Path, settings: &[(&str, &str)]) -> Result<Self> {
        let (listener, stop) = (tokio::net::TcpListener::bind("127.0.0.1:0").await?, CancellationToken::new());
        let (endpoint, _bucket) = (format!("http://{}", listener.local_addr()?), stop.clone().drop_guard());
        tokio::spawn(postern_http::serve(listener, Bucket(std::fs::read(file)?.into()), Limits::default(), stop));
        // With keys given, no other source of credentials is asked.
        let s3 = [("AWS_ENDPOINT_URL", &*endpoint), ("AWS_ACCESS_KEY_ID", "bench"), ("AWS_SECRET_ACCESS_KEY", "bench")];
        let postern = Postern::start(bench, &[&s3[..], settings].concat())?;

        let sources = json!({"organization_id": postern.organization_id, "prefixes": ["s3://bench/"]});
        postern.operator.op("organizations.allow_sources", sources).await?;
        let item =
            postern.admin.op("items.create", json!({"project_id": postern.project_id, "name": "Remote"})).await?;
        postern.admin.op("items.asset.register", json!({"item_id": item["id"], "url": "s3://bench/image.tif"})).await?;
        Ok(Self { link: postern.link("item", &item["id"]).await?, postern, _bucket })
    }
}

/// With no caches, every tile waits for the bucket.
async fn measure(bench: &Bench<'_>, name: &str, file: &Path) -> Result<()> {
    let Remote { postern, link: remote, _bucket } =
        Remote::start(bench, file, &[NO_TILE_CACHE, NO_BLOCK_CACHE]).await?;
    let (local, scene) = (postern.share(file).await?, postern.share(&bench.scene()?).await?);
    let tiles = postern.shown(&scene, postern.tiles(&scene).await?).await?;

    let mut times = Vec::new();
    for tile in tiles.iter().take(TIMED_TILES) {
        times.push(postern.tile_milliseconds(&remote, *tile, "jpeg").await?);
    }
    report(&format!("a tile from a bucket, {name}"), "ms, one at a time".into(), median(times), Target::None);
    let load = |link| rate(bench, &postern.url, &tile_requests(link, &tiles, "jpeg"), connections());
    let [remote, local] = in_turns(bench, [&|| load(&remote), &|| load(&local)])?;
    compare(&format!("jpeg from a bucket, {name}"), &remote, ("from disk", &local), Target::None);
    report(&format!("peak MiB, {name}"), String::new(), postern.memory_mib("VmHWM")?, Target::AtMost(512.0));
    Ok(())
}
