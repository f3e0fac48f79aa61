//! Who sees a folder's maps, and what uploads say of them. `tests/rasters` checks the pixels against GDAL.

use postern_raster::synth::GeoTiff;

use super::tiles::{middle, pixels, render, tile_url};
use crate::harness::*;

const WORLD_FILE: &[u8] = b"0.01\r\n0\r\n0\r\n-0.01\r\n10.005\r\n49.995\r\n";

/// The sheet in this column of a row that starts at 10° east.
fn sheet(column: u32, colour: [u8; 3]) -> Vec<u8> {
    GeoTiff::new(16, 16).epsg(4326).north_up(10.0 + f64::from(column) * 0.25, 50.0, 1.0 / 64.0).rgb(|_, _| colour)
}

fn photo() -> Vec<u8> {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, 16, 16);
    encoder.set_color(png::ColorType::Rgb);
    encoder.write_header().unwrap().write_image_data(&[9, 99, 199].repeat(256)).unwrap();
    file
}

async fn layers(service: &Service, link: &Value) -> Value {
    service.visitor.op("share.layers", opening(link, json!({}))).await["layers"].take()
}

async fn map_of(service: &Service, link: &Value, layer: &Value) -> Value {
    service.visitor.op("share.tilejson", opening(link, json!({"layer": layer["id"]}))).await
}

async fn browsing(service: &Service, collection_id: &Value) -> Value {
    service
        .admin
        .share(collection_id, json!({"target_type": "collection", "browse": true, "expires_in_days": 90}))
        .await
}

/// Returns the upload as it is stored.
async fn upload(service: &Service, start: Value, files: &[(&str, &[u8])]) -> Value {
    let id = service.admin.op("uploads.initiate", service.in_project(start)).await["id"].take();
    for (name, bytes) in files {
        let input = json!({"upload_id": id, "file_name": name, "side_file": *name == "a.wld"});
        let url = service.admin.op("uploads.signed_url", input).await["upload_url"].take();
        Reply::of(service.admin.request(Method::PUT, text(&url)).body(bytes.to_vec())).await.ok();
    }
    let completed = service.admin.op("uploads.complete", json!({"upload_id": id})).await;
    let stored = service.admin.op("uploads.get", json!({"upload_id": id})).await;
    assert_eq!(completed["warnings"], stored["warnings"]);
    stored
}

#[tokio::test]
async fn a_folder_shows_its_maps_only_by_a_link_that_may_browse() {
    let service = Service::start().await;
    let folder = service.collection("Job", &[("ortho.tif", &sheet(0, [9; 3]))]).await;
    let link = browsing(&service, &folder).await;
    let layer = layers(&service, &link).await[0].take();
    assert_has(&layer, json!({"name": "ortho", "kind": "raster"}));
    let map = map_of(&service, &link, &layer).await;
    assert_eq!(layer["bounds"], map["bounds"]);
    let by_layer = json!({"layer": layer["id"]});
    let replies = async |link: &Value| {
        [
            service.visitor.call("share.layers", opening(link, json!({}))).await,
            service.visitor.call("share.tilejson", opening(link, by_layer.clone())).await,
            render(&service, link, merged(middle(&map), by_layer.clone())).await,
        ]
    };
    assert_eq!(count_status(&replies(&link).await, 200), 3);
    assert_eq!(Reply::of(service.visitor.get(&tile_url(&map))).await.status, 200);
    assert_eq!(service.record(&link).await["access_count"], 0);
    assert!(holds(&service.validate(&link).await.body, "ortho.tif"));

    let plain = service.admin.share(&folder, json!({"target_type": "collection"})).await;
    replies(&plain).await.iter().for_each(|reply| reply.refused(403, "browse_not_allowed"));
    assert!(!holds(&service.validate(&plain).await.body, "ortho"));
    service.revoke(&link).await;
    Reply::of(service.visitor.get(&tile_url(&map))).await.shut();
}

#[tokio::test]
async fn a_layer_is_reached_only_through_a_link_that_holds_it_now() {
    let service = Service::start().await;
    let ours = browsing(&service, &service.collection("Ours", &[("a.tif", &sheet(0, [9; 3]))]).await).await;
    let other = browsing(&service, &service.collection("Other", &[("a.tif", &sheet(0, [1; 3]))]).await).await;
    let layer = layers(&service, &ours).await[0].take();
    let tile = merged(middle(&map_of(&service, &ours, &layer).await), json!({"layer": layer["id"]}));
    assert_eq!(render(&service, &ours, tile.clone()).await.status, 200);
    for link in [other, service.small_map_link(json!({})).await] {
        render(&service, &link, tile.clone()).await.absent();
    }
    let item_id = service.validate(&ours).await.ok()["target"]["items"][0]["id"].take();
    service.admin.op("items.delete", json!({"item_id": item_id})).await;
    render(&service, &ours, tile).await.absent();
}

#[tokio::test]
async fn a_layer_expires_with_its_item_though_nothing_is_written() {
    let service = Service::start().await;
    let link = browsing(&service, &service.collection("Job", &[("ortho.tif", &sheet(0, [9; 3]))]).await).await;
    let item_id = service.validate(&link).await.ok()["target"]["items"][0]["id"].take();
    service.admin.op("items.update", json!({"item_id": item_id, "expires_at": service.time_in(HOUR)})).await;
    // Asking for usage writes what is left of it.
    service.admin.op("usage.current", json!({"organization_id": link["organization_id"]})).await;
    assert_eq!(column(&layers(&service, &link).await, "name"), ["ortho"]);
    service.clock.advance(HOUR);
    assert_eq!(layers(&service, &link).await, json!([]));
}

#[tokio::test]
async fn a_mosaic_follows_its_sheets_at_once_and_outlives_its_overviews() {
    let service = Service::with(&["--tile-cache-mb", "0", "--block-cache-mb", "0"]).await;
    let colour = |column| if column == 7 { [200, 0, 0] } else { [0, 0, 200] };
    let sheets: Vec<_> = (0..20).map(|column| (format!("{column:02}.tif"), sheet(column, colour(column)))).collect();
    let files: Vec<_> = sheets.iter().map(|(name, bytes)| (name.as_str(), &bytes[..])).collect();
    let link = browsing(&service, &service.collection("Ortho", &files).await).await;
    let listed = layers(&service, &link).await;
    assert_eq!(column(&listed, "name"), ["Ortho"]);
    let from_afar = json!({"layer": listed[0]["id"], "z": 3, "x": 4, "y": 2});
    let shows_red = async || pixels(&render(&service, &link, from_afar.clone()).await).iter().any(|it| it[0] > 0);
    assert!(shows_red().await);
    let overviews = service.sql("SELECT location FROM overviews").await;

    let red = service.sql("SELECT item_id FROM assets WHERE name = '07.tif'").await;
    service.admin.op("items.delete", json!({"item_id": red[0]})).await;
    assert!(!shows_red().await);
    let renewed = service.sql("SELECT location FROM overviews").await;
    assert!(overviews.len() == 1 && renewed.len() == 1 && overviews != renewed);

    // Back to sheets whose overviews were replaced meanwhile.
    let into_folder = service.in_project(json!({"target_collection_id": link["target_id"]}));
    let added = service.admin.upload(into_folder, &[("07.tif", &sheets[7].1)]).await;
    assert!(shows_red().await);
    service.admin.op("items.delete", json!({"item_id": added[0]["id"]})).await;
    assert!(!shows_red().await);
    service.clock.advance(2 * DAY);
    let replaced = service.folder.path().join("blobs").join(&renewed[0]);
    eventually("the replaced file goes", async || (!replaced.exists()).then_some(())).await;
    assert!(!shows_red().await);

    service.clock.advance(31 * DAY);
    service.server.instance.engine.sweep().await.unwrap();
    assert!(service.sql("SELECT location FROM overviews").await.is_empty());
    assert!(!shows_red().await);
}

#[tokio::test]
async fn a_side_file_joins_its_image_and_stays_out_of_a_plain_download() {
    let (service, photo) = (Service::start().await, photo());
    let files = [("a.wld", WORLD_FILE), ("A.png", &photo), ("a.txt", CONTENT)];
    let made = upload(&service, json!({"crs": "EPSG:4326"}), &files).await;
    assert_eq!(column(&made["items"], "name"), ["A.png", "a.txt"]);
    assert_eq!(made["warnings"], json!([]));
    let link = service.admin.share(&made["items"][0]["id"], json!({"permission": "download"})).await;
    let tile = middle(&map_of(&service, &link, &Value::Null).await);
    assert!(pixels(&render(&service, &link, tile).await).contains(&[9, 99, 199, 255]));
    assert_eq!(Reply::of(service.route(&link, "download")).await.body, photo);
    let assets = service.validate(&link).await.ok()["target"]["assets"].take();
    let side_file = assets.as_array().unwrap().iter().find(|asset| asset["side_file"] == true).unwrap();
    let route = format!("download?asset_id={}", text(&side_file["id"]));
    assert_eq!(Reply::of(service.route(&link, &route)).await.body, WORLD_FILE);
}

#[tokio::test]
async fn side_files_that_come_later_give_an_image_its_map_and_a_bad_one_takes_none_away() {
    let service = Service::start().await;
    let link = service.admin.share(&service.file("a.png", &photo()).await, json!({})).await;
    let into_item = json!({"target_item_id": link["target_id"]});
    assert_eq!(layers(&service, &link).await, json!([]));
    let half = upload(&service, into_item.clone(), &[("a.wld", WORLD_FILE)]).await;
    assert!(text(&half["warnings"][0]).contains(".prj"), "{half}");
    upload(&service, into_item.clone(), &[("a.prj", b"EPSG:4326")]).await;
    let placed = layers(&service, &link).await;
    assert_eq!(column(&placed, "name"), ["a"]);
    for name in ["a.png.aux.xml", "a.png.ovr", "a.png.msk", "a.prj", "b.tfw"] {
        let made = upload(&service, into_item.clone(), &[(name, b"<nonsense")]).await;
        assert!(made["warnings"].to_string().contains(&format!("{name} was not used")), "{made}");
        assert_eq!(layers(&service, &link).await, placed);
    }
}

#[tokio::test]
async fn a_file_that_its_decoder_fails_on_costs_one_warning() {
    let (service, photo) = (Service::start().await, photo());
    let files: [(&str, &[u8]); 4] = [
        ("cut.png", &photo[..photo.len() / 2]),
        ("cut.wld", WORLD_FILE),
        ("bad.jp2", b"\xff\x4f\xff\x51 and then nonsense"),
        ("good.tif", &sheet(0, [9; 3])),
    ];
    let made = upload(&service, json!({}), &files).await;
    let warnings = made["warnings"].as_array().unwrap();
    assert!(warnings.len() == 2 && warnings.iter().all(|it| text(it).contains("damaged")), "{made}");
    assert_eq!(column(&made["items"], "bbox").iter().filter(|bbox| !bbox.is_null()).count(), 1);
    service.admin.call("uploads.initiate", service.in_project(json!({"crs": "EPSG:1"}))).await.invalid("crs");
}

#[tokio::test]
async fn declared_classes_have_a_legend_and_take_a_table_of_colours() {
    let service = Service::start().await;
    let image = GeoTiff::new(64, 64).gray_u16(|x, _| 1000 + x as u16 / 2);
    let made = upload(&service, json!({"is_categorical": true}), &[("zones.tif", &image)]).await;
    let link = service.admin.share(&made["items"][0]["id"], json!({})).await;
    let map = service.visitor.op("share.tilejson", opening(&link, json!({"profile": "classes"}))).await;
    let mut colours = column(&map["color_legend"]["classes"], "color");
    colours.sort_by_key(Value::to_string);
    colours.dedup();
    assert_eq!((colours.len(), &map["suggested_profile"]), (32, &json!("classes")));

    let create = |table: Value| {
        let profile = json!({"name": "Own", "type": "singleband", "config": {"colormap": table}});
        service.admin.call("visualization.profile.create", merged(profile, json!({"item_id": link["target_id"]})))
    };
    create(json!({"1016": "green"})).await.invalid("config");
    create(json!({"1016": "#00ff00"})).await.ok();
    let mut shown = pixels(&render(&service, &link, merged(middle(&map), json!({"profile": "Own"}))).await);
    shown.retain(|pixel| pixel[3] > 0);
    assert!(!shown.is_empty() && shown.iter().all(|pixel| *pixel == [0, 255, 0, 255]));
}

#[tokio::test]
async fn a_saved_profile_keeps_stored_values_unless_it_is_scaled() {
    let service = Service::start().await;
    let aux =
        br#"<PAMDataset><PAMRasterBand band="1"><Scale>0.5</Scale><UnitType>m</UnitType></PAMRasterBand></PAMDataset>"#;
    let image = GeoTiff::new(8, 8).gray_u16(|x, _| if x < 4 { 100 } else { 300 });
    let item_id = service.file("a.tif", &image).await;
    upload(&service, json!({"target_item_id": item_id}), &[("a.tif.aux.xml", aux)]).await;
    let link = service.admin.share(&item_id, json!({})).await;
    for (name, config, high, unit) in
        [("Stored", json!({}), 300.0, Value::Null), ("Real", json!({"scaled": true}), 150.0, json!("m"))]
    {
        let profile = json!({"item_id": item_id, "name": name, "type": "singleband", "config": config});
        service.admin.op("visualization.profile.create", profile).await;
        let map = service.visitor.op("share.tilejson", opening(&link, json!({"profile": name}))).await;
        assert_eq!((&map["color_legend"]["high"], &map["color_legend"]["unit"]), (&json!(high), &unit));
    }
}

#[tokio::test]
async fn a_file_that_is_no_layer_leaves_the_folders_tiles_cached_and_a_new_layer_shows_at_once() {
    let service = Service::start().await;
    let image =
        |west| postern_raster::synth::GeoTiff::new(8, 8).epsg(4326).north_up(west, 50.0, 0.01).rgb(|_, _| [9; 3]);
    let folder = service.collection("Job", &[("a.tif", &image(10.0))]).await;
    let link = service.admin.share(&folder, json!({"target_type": "collection", "browse": true})).await;
    let call = async |id, input| service.visitor.call(id, opening(&link, input)).await;
    let layer = call("share.layers", json!({})).await.ok()["layers"][0]["id"].take();
    let tiles_drawn = async || {
        assert_eq!(call("share.tile.render", json!({"layer": layer, "z": 0, "x": 0, "y": 0})).await.status, 200);
        let metrics = String::from_utf8(service.metrics(&service.admin).await.body.into()).unwrap();
        metrics.lines().find(|line| line.starts_with("postern_cache_misses_total{cache=\"tiles\"}")).unwrap().to_owned()
    };
    let before = tiles_drawn().await;
    let into_folder = service.in_project(json!({"target_collection_id": folder}));
    let note = service.admin.upload(into_folder, &[("note.txt", CONTENT)]).await;
    assert_eq!(tiles_drawn().await, before);
    assert_eq!(call("share.browse", json!({})).await.ok()["total_files"], 2);

    service
        .admin
        .upload(service.in_project(json!({"target_item_id": note[0]["id"]})), &[("b.tif", &image(20.0))])
        .await;
    let layers = call("share.layers", json!({})).await.ok()["layers"].take();
    assert!(layers.as_array().unwrap().iter().any(|layer| layer["bounds"][2].as_f64() > Some(20.0)), "{layers}");
}
