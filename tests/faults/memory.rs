//! The server and its children keep to one budget, and no organization's slow work holds up another.

use std::io::Write;
use std::time::Duration;

use futures_util::future::join_all;
use futures_util::{StreamExt, stream};

use crate::rig::*;

/// RGB, of one colour.
fn plain_png(width: u32, height: u32) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width, height);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::Fastest);
    let mut writer = encoder.write_header().unwrap();
    let mut rows = writer.stream_writer().unwrap();
    let row = [40, 120, 200].repeat(width as usize);
    (0..height).for_each(|_| rows.write_all(&row).unwrap());
    rows.finish().unwrap();
    writer.finish().unwrap();
    bytes
}

/// A line from 10° to 12° east, with a note of that length.
fn road(note_bytes: usize) -> Vec<u8> {
    let geometry = r#"{"type": "LineString", "coordinates": [[10, 50], [12, 50]]}"#;
    format!(r#"{{"type": "Feature", "geometry": {geometry}, "properties": {{"note": "{}"}}}}"#, "n".repeat(note_bytes))
        .into()
}

/// Returns a link to browse the first item that the files make, and that item's first file.
async fn share_files(caller: &Caller, start: Value, files: &[(&str, &[u8])], mut terms: Value) -> (Value, Value) {
    let item_id = caller.upload(start, files).await[0]["id"].take();
    terms["browse"] = true.into();
    let link = caller.share(&item_id, terms).await;
    let asset_id = caller.op("share.browse", opening(&link, json!({}))).await["files"][0]["asset_id"].take();
    (link, asset_id)
}

fn resident_mib(status: &str) -> u64 {
    let field = status.lines().find_map(|line| line.strip_prefix("VmRSS:"));
    field.map_or(0, |field| field.trim_end_matches("kB").trim().parse::<u64>().unwrap() >> 10)
}

fn mib_of_children(instance: &Instance) -> u64 {
    let read = |path| std::fs::read_to_string(path).unwrap_or_default();
    let threads = instance.in_proc("task").read_dir().unwrap().flatten();
    let ids: String = threads.map(|thread| read(thread.path().join("children"))).collect();
    ids.split_whitespace().map(|id| resident_mib(&read(format!("/proc/{id}/status").into()))).sum()
}

#[tokio::test]
async fn a_budget_under_512_mib_is_refused() {
    let refusal = Site::on_sqlite().with("POSTERN_MEMORY_MB", 511).fails(&["serve"]).await;
    assert!(refusal.contains("memory") && refusal.contains("512"), "{refusal}");
}

#[tokio::test]
async fn previews_that_do_not_fit_side_by_side_take_turns() {
    let site = Site::on_sqlite().with("POSTERN_MEMORY_MB", 512).with("POSTERN_PREVIEWS_AT_ONCE", 3);
    let site = site.initialised().await;
    let instance = site.start().await;
    let scan = plain_png(10_000, 8000);
    let (link, asset_id) = share_files(&instance.admin, site.project(), &[("scan.png", &scan)], json!({})).await;

    let preview =
        |width| instance.admin.call("share.preview", opening(&link, json!({"asset_id": asset_id, "width": width})));
    // On a busy machine the last in line outwaits the server's patience. It is then asked for again.
    let in_turn = async |width| {
        let mut reply = preview(width).await;
        for _ in 0..3 {
            if reply.status == 503 && reply.json()["detail"] == "Too many previews are waiting" {
                reply = preview(width).await;
            }
        }
        reply
    };
    let mut previews = Box::pin(join_all([2046, 2047, 2048].map(in_turn)));
    let mut peak = 0;
    let replies = loop {
        match tokio::time::timeout(Duration::from_millis(10), &mut previews).await {
            Ok(replies) => break replies,
            Err(_) => peak = peak.max(mib_of_children(&instance)),
        }
    };
    assert_eq!(count_status(&replies, 200), 3);
    assert!((1..=256).contains(&peak), "the children took {peak} MiB");
    assert!(instance.peak_memory_mib() < 256, "the server took {} MiB", instance.peak_memory_mib());
}

#[tokio::test]
async fn the_caches_give_way_to_large_answers() {
    let site = Site::on_sqlite().with("POSTERN_MEMORY_MB", 512).with("POSTERN_BLOCK_CACHE_MB", 1024);
    let site = site.initialised().await;
    let instance = site.start().await;
    let admin = &instance.admin;

    // 32 × 32 tiles of zoom 16, from the middle of the map on. Decoded, they take 192 MiB.
    let pixel = 40_075_016.685_578_49 / f64::from(1 << 24);
    let world_file = format!("{pixel}\n0\n0\n{}\n{}\n{}\n", -pixel, pixel / 2.0, -pixel / 2.0);
    let files = [("ortho.png", &plain_png(8192, 8192)[..]), ("ortho.pgw", world_file.as_bytes())];
    let start = json!({"project_id": site.first["project_id"], "crs": "EPSG:3857"});
    let (map, _) = share_files(admin, start, &files, json!({})).await;
    let mut layers = Vec::new();
    for _ in 0..3 {
        let (link, id) = share_files(admin, site.project(), &[("road.geojson", &road(30 << 20))], json!({})).await;
        layers.push(opening(&link, json!({"layer": id})));
    }

    let tile = |n: u32| json!({"z": 16, "x": 32_768 + n % 32, "y": 32_768 + n / 32, "format": "jpeg"});
    let tiles = stream::iter(0..1024).map(|n| admin.call("share.tile.render", opening(&map, tile(n))));
    assert_eq!(count_status(&tiles.buffer_unordered(4).collect::<Vec<_>>().await, 200), 1024);
    assert!(instance.metric("postern_cache_bytes{cache=\"blocks\"}").await > f64::from(16 << 20));
    let answers =
        join_all(layers.iter().cycle().take(9).map(|layer| admin.call("share.features", layer.clone()))).await;
    assert!(answers.iter().all(|answer| answer.status == 200 && answer.body.len() > 30 << 20));
    assert!(instance.peak_memory_mib() < 256, "{} MiB", instance.peak_memory_mib());
}

#[tokio::test]
async fn cuts_that_never_end_hold_up_no_other_organization() {
    let site = Site::on_sqlite().initialised().await;
    let mut instance = site.start().await;
    let ring = [[9, 49], [11, 49], [11, 51], [9, 51], [9, 49]];
    let terms = json!({"area": {"type": "Polygon", "coordinates": [ring]}});
    let mut slow_layers = Vec::new();
    for _ in 0..6 {
        let (link, id) = share_files(&instance.admin, site.project(), &[("a.geojson", &road(1))], terms.clone()).await;
        slow_layers.push(opening(&link, json!({"layer": id})));
    }
    // A child waits for ever to open a pipe that nobody writes to.
    instance.stop().await;
    for path in site.stored_files() {
        std::fs::remove_file(&path).unwrap();
        rustix::fs::mkfifoat(rustix::fs::CWD, &path, rustix::fs::Mode::RWXU).unwrap();
    }
    let instance = site.start().await;
    let admin = &instance.admin;
    let slow = join_all(slow_layers.into_iter().map(|layer| admin.call("share.features", layer)));
    let cuts = async || instance.metric("postern_queue_depth{queue=\"clipping\"}").await;

    let others = async {
        wait_until("a cut has begun", async || cuts().await > 0.0).await;
        let other = admin.with(&site.first["service_key"]).op("organizations.create", json!({"name": "Other"})).await;
        let sender = admin.with(&other["token"]);
        let start = json!({"project_id": other["project_id"]});
        let (plain, _) = share_files(&sender, start.clone(), &[("a.txt", b"words")], json!({})).await;
        sender.op("share.access", opening(&plain, json!({}))).await;
        let (narrowed, id) = share_files(&sender, start, &[("b.geojson", &road(1))], terms).await;
        let cut = sender.op("share.features", opening(&narrowed, json!({"layer": id}))).await;
        assert_eq!(cut["features"][0]["geometry"]["coordinates"], json!([[10.0, 50.0], [11.0, 50.0]]));
        assert_eq!(cuts().await, 1.0);
    };
    tokio::select! {
        _ = slow => panic!("the slow cuts ended"),
        () = others => {}
    }
}
