//! Peak memory under a mixed load: tiles, large vector layers and previews, while an upload is converted.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};
use tokio::task::JoinSet;

use super::subject::{Postern, opening, tile_input, tiles_within};
use super::{Bench, Target, random_numbers, report};

/// Decoded, an image of this side is larger than the block cache.
const MAP_SIDE: u32 = 10_240;
const VECTOR_LAYERS: usize = 4;
/// In degrees. It is a little over a pixel of zoom 16.
const PIXEL: f64 = 2.2e-5;
const WGS_84: &str = r#"GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4326"]]"#;

/// RGB noise, so that its tiles are large.
fn write_png(path: &Path, width: u32, height: u32) -> Result<()> {
    let mut encoder = png::Encoder::new(BufWriter::new(File::create(path)?), width, height);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::NoCompression);
    encoder.set_filter(png::Filter::NoFilter);
    let mut writer = encoder.write_header()?;
    let mut rows = writer.stream_writer()?;
    let row_bytes = 3 * width as usize;
    let noise: Vec<u8> = random_numbers().take(2 * row_bytes).map(|number| number as u8).collect();
    for start in random_numbers().take(height as usize) {
        rows.write_all(&noise[start as usize % row_bytes..][..row_bytes])?;
    }
    rows.finish()?;
    Ok(writer.finish()?)
}

fn write_map(folder: &Path) -> Result<()> {
    fs::create_dir(folder)?;
    write_png(&folder.join("ortho.png"), MAP_SIDE, MAP_SIDE)?;
    fs::write(folder.join("ortho.pgw"), format!("{PIXEL}\n0\n0\n-{PIXEL}\n10\n1\n"))?;
    Ok(fs::write(folder.join("ortho.prj"), WGS_84)?)
}

/// Nearly the 32 MiB that a layer may have.
fn write_layer(path: &Path) -> Result<()> {
    let point = |number: u32| {
        let geometry = json!({"type": "Point", "coordinates": [10.0 + f64::from(number) / 1e6, 1.0]});
        json!({"type": "Feature", "geometry": geometry, "properties": {"note": "n".repeat(950)}})
    };
    let layer = json!({"type": "FeatureCollection", "features": Vec::from_iter((0..30_000).map(point))});
    Ok(fs::write(path, layer.to_string())?)
}

/// Calls of one operation, which go round their inputs.
struct Load {
    operation: &'static str,
    inputs: Vec<Value>,
    connections: usize,
    sent: AtomicUsize,
    failed: AtomicUsize,
}

impl Load {
    fn new(operation: &'static str, inputs: Vec<Value>, connections: usize) -> Arc<Self> {
        Arc::new(Self { operation, inputs, connections, sent: 0.into(), failed: 0.into() })
    }

    /// Runs until `is_over` says so, given the number of calls sent.
    fn start(
        self: &Arc<Self>,
        postern: &Postern,
        is_over: impl Fn(usize) -> bool + Clone + Send + 'static,
    ) -> JoinSet<()> {
        let connection = |_| {
            let load = Arc::clone(self);
            let visitor = postern.visitor.clone();
            let is_over = is_over.clone();
            async move {
                while !is_over(load.sent.load(Relaxed)) {
                    let input = &load.inputs[load.sent.fetch_add(1, Relaxed) % load.inputs.len()];
                    load.failed.fetch_add(visitor.op_bytes(load.operation, input).await.is_err().into(), Relaxed);
                }
            }
        };
        (0..self.connections).map(connection).collect()
    }
}

fn with(mut input: Value, field: &str, value: Value) -> Value {
    input[field] = value;
    input
}

/// Shares a folder, and returns the loads of its tiles, its features and its previews.
async fn loads(bench: &Bench<'_>, postern: &Postern) -> Result<[Arc<Load>; 3]> {
    let folder = bench.folder.join("delivery");
    write_map(&folder)?;
    write_png(&folder.join("scan.png"), 10_000, 8000)?;
    for number in 0..VECTOR_LAYERS {
        write_layer(&folder.join(format!("{number}.geojson")))?;
    }
    let link = postern.share_by_command(bench, &folder)?;
    let layers: Vec<Value> =
        serde_json::from_value(postern.visitor.op("share.layers", opening(&link)).await?["layers"].take())?;
    let (maps, vectors): (Vec<_>, Vec<_>) = layers.iter().partition(|layer| layer["kind"] == "raster");
    ensure!(maps.len() == 1 && vectors.len() == VECTOR_LAYERS, "some of the files are not drawn");
    let files: Vec<Value> =
        serde_json::from_value(postern.visitor.op("share.browse", opening(&link)).await?["files"].take())?;
    let scan = files.iter().find(|file| file["name"] == "scan.png").context("the scan is not listed")?;

    let tiles = tiles_within(serde_json::from_value(maps[0]["bounds"].clone())?, 16..=16).into_iter();
    let tiles = tiles.map(|tile| with(tile_input(&link, tile, "png"), "layer", maps[0]["id"].clone()));
    let features = vectors.iter().map(|layer| with(opening(&link), "layer", layer["id"].clone()));
    // Each width is a new picture.
    let preview = with(opening(&link), "asset_id", scan["asset_id"].clone());
    let previews = (1..=2048).rev().map(|width| with(preview.clone(), "width", width.into()));
    Ok([
        Load::new("share.tile.render", tiles.collect(), 8),
        Load::new("share.features", features.collect(), 20),
        Load::new("share.preview", previews.collect(), 2),
    ])
}

async fn measure(bench: &Bench<'_>, settings: &[(&str, &str)], budget: f64) -> Result<()> {
    let postern = Postern::start(bench, settings)?;
    let loads = loads(bench, &postern).await?;
    let tile_count = loads[0].inputs.len();
    loads[0].start(&postern, move |sent| sent >= tile_count).join_all().await;

    let upload = bench.folder.join("upload");
    write_map(&upload)?;
    let is_over = Arc::new(AtomicBool::new(false));
    let running = loads.each_ref().map(|load| {
        let is_over = Arc::clone(&is_over);
        load.start(&postern, move |_| is_over.load(Relaxed))
    });
    let mut peak = 0f64;
    std::thread::scope(|scope| {
        let sharing = scope.spawn(|| postern.share_by_command(bench, &upload));
        while !sharing.is_finished() {
            peak = peak.max(postern.memory_with_children_mib()?);
            std::thread::sleep(Duration::from_millis(10));
        }
        sharing.join().expect("the upload ends")
    })?;
    is_over.store(true, Relaxed);
    for connections in running {
        connections.join_all().await;
    }

    for Load { operation, sent, failed, .. } in loads.iter().map(Arc::as_ref) {
        let measured = format!("of {} calls", sent.load(Relaxed));
        report(&format!("failures of {operation}"), measured, failed.load(Relaxed) as f64, Target::AtMost(0.0));
    }
    let setting = format!("with a budget of {budget} MiB");
    report("peak MiB, the server alone", setting.clone(), postern.memory_mib("VmHWM")?, Target::AtMost(budget / 2.0));
    report("peak MiB, with its children", setting, peak, Target::AtMost(budget));
    Ok(())
}

pub async fn by_default(bench: &Bench<'_>) -> Result<()> {
    measure(bench, &[], 1024.0).await
}

pub async fn with_the_least(bench: &Bench<'_>) -> Result<()> {
    measure(bench, &[("POSTERN_MEMORY_MB", "512")], 512.0).await
}
