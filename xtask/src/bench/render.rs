//! Tiles that are rendered for each request.

use std::process::Command;

use anyhow::Result;

use super::rounds::in_turns;
use super::subject::{Postern, Tile, tile_input};
use super::wrk::{Request, rate, shared_rate};
use super::{Bench, Target, cores, peers, report};
use crate::process;

const CONNECTIONS_PER_CORE: u32 = 4;
const WEIGHED_TILES: usize = 60;

pub async fn run(bench: &Bench<'_>) -> Result<()> {
    let (scene, titiler) = (bench.scene()?, peers::titiler(bench)?);
    let urls: Vec<_> = titiler.iter().map(|process| process.url.as_str()).collect();
    let connections = CONNECTIONS_PER_CORE * cores() as u32;
    let postern = Postern::start(bench, &[("POSTERN_TILE_CACHE_MB", "0")])?;
    let link = postern.share(&scene).await?;
    // The corners of the bounds hold tiles with nothing in them, which TiTiler refuses and which cost us nothing.
    let render = |tile| postern.visitor.op_bytes("share.tile.render", tile_input(&link, tile, "png"));
    let (empty, mut tiles) = (render([14, 0, 0]).await?, Vec::new());
    for tile in postern.tiles(&link).await? {
        tiles.extend((render(tile).await? != empty).then_some(tile));
    }
    println!("{} tiles of zooms 11 to 14, {connections} connections, {} TiTiler processes", tiles.len(), urls.len());
    for (format, times) in [("png", 20.0), ("jpeg", 12.0), ("webp", 5.0)] {
        let path = |[z, x, y]: Tile| format!("/tiles/WebMercatorQuad/{z}/{x}/{y}.{format}?url={}", scene.display());
        let (mut our_bytes, mut their_bytes) = (0, 0);
        for tile in tiles.iter().take(WEIGHED_TILES) {
            our_bytes += postern.visitor.op_bytes("share.tile.render", tile_input(&link, *tile, format)).await?.len();
            let mut curl = Command::new("curl");
            curl.args(["-sSf", "--noproxy", "*", "-o", "/dev/null", "-w", "%{size_download}"]);
            their_bytes += process::output(curl.arg(format!("{}{}", urls[0], path(*tile))))?.parse::<usize>()?;
        }
        let theirs: Vec<_> = tiles.iter().map(|tile| Request::get(&path(*tile))).collect();
        let ours: Vec<_> =
            tiles.iter().map(|tile| Request::op("share.tile.render", &tile_input(&link, *tile, format))).collect();
        let ours = || rate(bench, &postern.url, &ours, connections);
        let theirs = || shared_rate(bench, &urls, &theirs, connections);
        let [ours, theirs] = in_turns(bench, [&ours, &theirs])?;
        let measured = format!("{:.0}/s, TiTiler {:.1}/s; {}", ours.median(), theirs.median(), ours.range(&theirs));
        report(&format!("{format} rate"), measured, ours.ratio(&theirs), Target::AtLeast(times));
        let [ours, theirs] = [our_bytes, their_bytes].map(|bytes| bytes as f64 / WEIGHED_TILES as f64 / 1000.0);
        report(
            &format!("{format} size"),
            format!("{ours:.1} kB, TiTiler {theirs:.1} kB"),
            ours / theirs,
            Target::AtMost(1.2),
        );
    }
    Ok(())
}
