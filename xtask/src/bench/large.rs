//! An image with ten times the scene's pixels, in strips with no overviews.

use std::path::PathBuf;
use std::time::Instant;

use anyhow::Result;
use serde_json::Value;

use super::subject::{NO_BLOCK_CACHE, NO_TILE_CACHE, Postern, Tile, tile_requests};
use super::wrk::warm_rate;
use super::{Bench, Target, connections, median, report};
use crate::process;

const TIMED_TILES: usize = 500;
const COLD_TILES: usize = 60;

/// Repeats the scene's pixels out to a square of the given side.
const WRITE_STRIPS: &str = "
import sys
import numpy as np
import rasterio
from rasterio.windows import Window

source, out, side = sys.argv[1], sys.argv[2], int(sys.argv[3])
with rasterio.open(source) as scene:
    pixels, place = scene.read(), {'crs': scene.crs, 'transform': scene.transform}
with rasterio.open(out, 'w', driver='GTiff', width=side, height=side, count=3, dtype='uint8', **place) as file:
    for top in range(0, side, 512):
        rows = np.arange(top, min(side, top + 512))
        band = pixels.take(rows, axis=1, mode='wrap').take(np.arange(side), axis=2, mode='wrap')
        file.write(band, window=Window(0, top, side, len(rows)))
";

pub fn striped(bench: &Bench<'_>, side: u32) -> Result<PathBuf> {
    let path = bench.folder.join(format!("strips-{side}.tif"));
    process::run(bench.python()?.args(["-c", WRITE_STRIPS]).arg(bench.scene()?).arg(&path).arg(side.to_string()))?;
    Ok(path)
}

/// With nothing of the image in the system's memory. Zoom 14 is drawn from the strips, and 12 from the pyramid.
async fn from_the_disk(postern: &Postern, link: &Value, tiles: &[Tile]) -> Result<()> {
    for (name, zoom) in [("strips", 14), ("the pyramid", 12)] {
        let mut times = Vec::new();
        for tile in tiles.iter().filter(|[z, ..]| *z == zoom).take(COLD_TILES) {
            for file in postern.stored_files()? {
                rustix::fs::fadvise(std::fs::File::open(file)?, 0, None, rustix::fs::Advice::DontNeed)?;
            }
            times.push(postern.tile_milliseconds(link, *tile, "png").await?);
        }
        report(&format!("a tile from the disk, {name}"), "ms, one at a time".into(), median(times), Target::None);
    }
    Ok(())
}

pub async fn run(bench: &Bench<'_>) -> Result<()> {
    let mut images = Vec::new();
    for side in [8192, 26_000] {
        // With no caches every tile is a first one, whatever the image's size.
        let postern = Postern::start(bench, &[NO_TILE_CACHE, NO_BLOCK_CACHE])?;
        let link = postern.share(&striped(bench, side)?).await?;
        images.push((postern.tiles(&link).await?, link, postern));
    }
    let mut times = [Vec::new(), Vec::new()];
    // In turns, so that whatever else the machine is doing slows both alike.
    for number in 0..TIMED_TILES {
        for ((tiles, link, postern), times) in images.iter().zip(&mut times) {
            times.push(postern.tile_milliseconds(link, tiles[number % tiles.len()], "png").await?);
        }
    }
    from_the_disk(&images[1].2, &images[1].1, &images[1].0).await?;
    drop(images);
    let milliseconds = times.map(median);
    let measured = format!("{:.2} ms, against {:.2} ms", milliseconds[1], milliseconds[0]);
    report("a first tile at 10 times the pixels", measured, milliseconds[1] / milliseconds[0], Target::AtMost(1.2));

    // The worst case: default settings, with both caches full when the file arrives.
    let postern = Postern::start(bench, &[])?;
    let link = postern.share(&bench.scene()?).await?;
    let requests = tile_requests(&link, &postern.tiles(&link).await?, "png");
    warm_rate(bench, &postern.url, &requests, connections())?;
    report("peak MiB, serving", String::new(), postern.memory_mib("VmHWM")?, Target::AtMost(512.0));
    let started = Instant::now();
    let link = postern.share(&bench.folder.join("strips-26000.tif")).await?;
    let measured = format!("upload and pyramid in {:.0} s", started.elapsed().as_secs_f64());
    report("peak MiB, then taking in 2 GB", measured, postern.memory_mib("VmHWM")?, Target::AtMost(512.0));
    // It has so many tiles that the tile cache hardly helps either.
    let requests = tile_requests(&link, &postern.tiles(&link).await?, "png");
    let measured = format!("{:.0} PNG tiles a second", warm_rate(bench, &postern.url, &requests, connections())?);
    report("peak MiB, then serving the 2 GB", measured, postern.memory_mib("VmHWM")?, Target::AtMost(512.0));
    Ok(())
}
