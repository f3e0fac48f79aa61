//! A mosaic of 1,000 sheets, and a Sentinel-2 band in JPEG 2000.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use serde_json::{Value, json};

use super::subject::{NO_BLOCK_CACHE, NO_TILE_CACHE, Postern, opening, tile_input, tiles_within};
use super::{Bench, Target, median, report};
use crate::process;

const TIMED_TILES: usize = 60;

/// The scene repeated over 40 × 25 sheets, each in uncompressed strips with no overviews.
const WRITE_SHEETS: &str = "
import sys, numpy as np, rasterio
from rasterio.transform import Affine
with rasterio.open(sys.argv[1]) as scene:
    pixels, crs, transform = scene.read(), scene.crs, scene.transform
side = 640
for row, column in np.ndindex(25, 40):
    rows, columns = (np.arange(start * side, (start + 1) * side) for start in (row, column))
    place = transform * Affine.translation(column * side, row * side)
    with rasterio.open(f'{sys.argv[2]}/sheet_{row}_{column}.tif', 'w', 'GTiff', side, side, 3, crs, place, 'uint8') as file:
        file.write(pixels.take(rows, axis=1, mode='wrap').take(columns, axis=2, mode='wrap'))
";

/// Lossless, in tiles of 1,024 pixels, and with a sensor's noise, as ESA's are.
const WRITE_BAND: &str = "
import sys, numpy as np, rasterio
with rasterio.open(sys.argv[1]) as scene:
    pixels, crs, transform = scene.read(1), scene.crs, scene.transform
side = 10980
band = pixels.take(np.arange(side), axis=0, mode='wrap').take(np.arange(side), axis=1, mode='wrap').astype('uint16')
band = band * 32 + np.random.default_rng(1).integers(1000, 1064, band.shape, 'uint16')
options = dict(reversible='YES', quality=100, blockxsize=1024, blockysize=1024, nbits=15)
with rasterio.open(sys.argv[2], 'w', 'JP2OpenJPEG', side, side, 1, crs, transform, 'uint16', **options) as file:
    file.write(band, 1)
";

/// The first layer's TileJSON, and its id.
async fn first_layer(postern: &Postern, link: &Value) -> Result<(Value, Value)> {
    let mut layers = postern.visitor.op("share.layers", opening(link)).await?["layers"].take();
    ensure!(layers.as_array().map(Vec::len) == Some(1), "the files are not one layer");
    let mut input = opening(link);
    input["layer"] = layers[0]["id"].take();
    Ok((postern.visitor.op("share.tilejson", &input).await?, input["layer"].take()))
}

pub async fn mosaic(bench: &Bench<'_>) -> Result<()> {
    let folder = bench.folder.join("sheets");
    std::fs::create_dir(&folder)?;
    process::run(bench.python()?.args(["-c", WRITE_SHEETS]).arg(bench.scene()?).arg(&folder))?;
    // With no caches every tile is a first one.
    let postern = Postern::start(bench, &[NO_TILE_CACHE, NO_BLOCK_CACHE])?;
    let started = Instant::now();
    let link = postern.share_by_command(bench, &folder)?;
    let (mut map, layer) = first_layer(&postern, &link).await?;
    println!("1,000 sheets were ready in {:.0} s", started.elapsed().as_secs_f64());

    let (bounds, [least, most]): ([f64; 4], [u32; 2]) = (
        serde_json::from_value(map["bounds"].take())?,
        serde_json::from_value(json!([map["minzoom"], map["maxzoom"]]))?,
    );
    let zooms: Vec<_> = (least..=most).map(|z| tiles_within(bounds, z..=z)).collect();
    let (mut times, mut open_files) = (vec![Vec::new(); zooms.len()], 0);
    // In turns, so that whatever else the machine is doing slows all alike.
    for number in 0..TIMED_TILES {
        for (tiles, times) in zooms.iter().zip(&mut times) {
            let mut input = tile_input(&link, tiles[number % tiles.len()], "png");
            input["layer"] = layer.clone();
            let started = Instant::now();
            postern.visitor.op_bytes("share.tile.render", input).await?;
            times.push(started.elapsed().as_secs_f64() * 1000.0);
            open_files = open_files.max(postern.open_files()?);
        }
    }
    let times: Vec<_> = times.into_iter().map(median).collect();
    println!("milliseconds for a first tile at zooms {least} to {most}: {times:.1?}");
    let (close, worst) = (times[times.len() - 1], times[..times.len() - 1].iter().copied().fold(0.0, f64::max));
    let measured = format!("{worst:.1} ms at the worst zoom, {close:.1} ms close");
    report("a mosaic's tile from afar", measured, worst / close, Target::AtMost(4.0));
    report("most open files", String::new(), open_files as f64, Target::AtMost(512.0));
    report("peak MiB, 1,000 sheets", String::new(), postern.memory_mib("VmHWM")?, Target::AtMost(512.0));
    Ok(())
}

pub async fn jpeg_2000(bench: &Bench<'_>) -> Result<()> {
    let path = bench.folder.join("B04.jp2");
    process::run(bench.python()?.args(["-c", WRITE_BAND]).arg(bench.scene()?).arg(&path))?;
    let (postern, started, mut peak) = (Postern::start(bench, &[])?, Instant::now(), 0f64);
    let mut sharing = std::pin::pin!(postern.share(&path));
    let link = loop {
        match tokio::time::timeout(Duration::from_millis(20), &mut sharing).await {
            Ok(link) => break link?,
            Err(_) => peak = peak.max(postern.memory_with_children_mib()?),
        }
    };
    first_layer(&postern, &link).await?;
    let measured = format!("{} MB in {:.0} s", path.metadata()?.len() / 1_000_000, started.elapsed().as_secs_f64());
    report("peak MiB, a Sentinel-2 band", measured, peak.max(postern.memory_mib("VmHWM")?), Target::AtMost(512.0));
    Ok(())
}
