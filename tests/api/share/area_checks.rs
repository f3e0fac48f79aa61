//! Which files an area holds pixels of, the refusal of one that holds none, its preview, and what its tiles cost.

use postern_raster::synth::GeoTiff;

use super::tiles::{pixels, render};
use crate::harness::*;

fn area([west, south, east, north]: [f64; 4]) -> Value {
    let ring = [[west, south], [east, south], [east, north], [west, north], [west, south]];
    json!({"type": "Polygon", "coordinates": [ring]})
}

/// From 10° to 11° east and from 49° to 50° north.
fn grid() -> GeoTiff {
    GeoTiff::new(1000, 1000).epsg(4326).north_up(10.0, 50.0, 0.001)
}

/// Its values are its columns, and its north-western corner is empty.
fn cornered() -> Vec<u8> {
    grid().nodata(0.0).gray_u16(|x, y| if x + y < 400 { 0 } else { x as u16 + 1 })
}

/// A square that stands on one corner, in the same bounds.
fn diamond() -> Vec<u8> {
    GeoTiff::new(100, 100).epsg(4326).affine([0.005, -0.005, 10.5, -0.005, -0.005, 50.0]).rgb(|_, _| [9; 3])
}

const EMPTY_CORNER: [f64; 4] = [10.01, 49.85, 10.15, 49.99];

#[tokio::test]
async fn an_area_that_holds_no_pixel_is_refused_with_its_likely_cause() {
    let service = Service::start().await;
    let image = service.file("cornered.tif", &cornered()).await;
    let turned = service.file("diamond.tif", &diamond()).await;
    let answers = async |item_id: &Value, bounds| {
        let terms = link_terms(item_id, json!({"area": area(bounds)}));
        let checked = service.admin.call("share.link.check", service.in_project(terms.clone())).await;
        [checked, service.admin.call("share.link.create", terms).await]
    };
    for (item_id, bounds, cause) in [
        (&image, [49.2, 10.2, 49.4, 10.4], "seem to be swapped"),
        (&image, [20.0, 30.0, 21.0, 31.0], "around longitude 20.5000, latitude 30.5000"),
        (&image, EMPTY_CORNER, "only where that is empty"),
        (&turned, EMPTY_CORNER, "only where that is empty"),
    ] {
        for reply in answers(item_id, bounds).await {
            reply.invalid("area");
            assert!(holds(&reply.body, cause), "{:?}", reply.body);
        }
    }
    let links = service.admin.op("share.link.list", service.in_project(json!({}))).await;
    assert_eq!(links["items"], json!([]));

    let speck = [10.700_1, 49.300_1, 10.700_100_1, 49.300_100_1];
    let just_reaching = [9.0, 49.7985, 10.2015, 51.0];
    let text = service.file("notes.txt", CONTENT).await;
    for (item_id, bounds) in [(&image, speck), (&turned, speck), (&image, just_reaching), (&text, speck)] {
        assert_eq!(count_status(&answers(item_id, bounds).await, 200), 2, "{bounds:?}");
    }
    let (stranger, theirs) = service.stranger().await;
    let terms = link_terms(&image, json!({"area": area(speck), "project_id": theirs["project_id"]}));
    stranger.call("share.link.check", terms).await.absent();
}

#[tokio::test]
async fn a_file_is_listed_only_if_it_has_a_pixel_or_a_feature_inside() {
    let service = Service::start().await;
    let wells = json!({"type": "MultiPoint", "coordinates": [[10.1, 49.9], [10.9, 49.1]]}).to_string();
    let files: [(&str, &[u8]); 3] =
        [("cornered.tif", &cornered()), ("diamond.tif", &diamond()), ("wells.geojson", wells.as_bytes())];
    let folder = service.collection("Job", &files).await;
    let terms = |bounds| json!({"target_type": "collection", "browse": true, "area": area(bounds)});
    for (bounds, names) in [(EMPTY_CORNER, &["wells.geojson"][..]), ([10.9, 49.9, 11.1, 50.1], &["cornered.tif"])] {
        let link = service.admin.share(&folder, terms(bounds)).await;
        let listing = service.visitor.op("share.browse", opening(&link, json!({}))).await;
        assert_eq!(column(&listing["files"], "name"), names);
        let items = service.validate(&link).await.ok()["target"]["items"].take();
        assert_eq!([&listing["total_size"], &listing["files"][0]["size"], &items[0]["assets"][0]["size"]], [0; 3]);
        let previewed = json!({"target_type": "collection", "target_id": folder, "area": area(bounds)});
        let layers = service.visitor.op("share.layers", opening(&link, json!({}))).await;
        assert_has(&service.admin.op("library.get", previewed).await, layers);
    }
    let between_the_wells = link_terms(&folder, terms([10.11, 49.85, 10.15, 49.89]));
    service.admin.call("share.link.create", between_the_wells).await.invalid("area");
}

#[tokio::test]
async fn a_sharer_is_warned_of_what_an_area_leaves_out() {
    let service = Service::start().await;
    let job = service.collection("Job", &[("cornered.tif", &cornered()), ("diamond.tif", &diamond())]).await;
    let notes = service.collection("Notes", &[("notes.txt", CONTENT)]).await;
    for (folder, bounds, wanted) in [
        (&job, [10.4, 49.4, 10.6, 49.6], None),
        (&job, [10.9, 49.9, 11.0, 50.0], Some("nothing in its area: diamond.")),
        (&job, [10.4, 49.4, 13.0, 49.6], Some("Most of the area lies beside")),
        (&notes, [10.4, 49.4, 10.6, 49.6], Some("no map here")),
    ] {
        let terms = link_terms(folder, json!({"target_type": "collection", "area": area(bounds)}));
        let checked = service.admin.op("share.link.check", service.in_project(terms.clone())).await;
        let link = service.admin.op("share.link.create", terms).await;
        for answer in [checked, service.record(&link).await, link] {
            let warnings = answer["warnings"].as_array().unwrap();
            assert_eq!(warnings.len(), usize::from(wanted.is_some()), "{warnings:?}");
            assert!(wanted.is_none_or(|words| warnings[0].as_str().unwrap().contains(words)), "{warnings:?}");
        }
    }
}

#[tokio::test]
async fn the_preview_of_an_area_is_the_recipients_tile_in_the_stretch_of_that_area() {
    let service = Service::start().await;
    let item_id = service.file("cornered.tif", &cornered()).await;
    let limits = json!({"area": area([10.5, 49.2, 10.6, 49.8]), "watermark": "Draft"});
    let link = service.admin.share(&item_id, limits.clone()).await;
    let legend = service.visitor.op("share.tilejson", opening(&link, json!({}))).await["color_legend"].take();
    let [low, high] = ["low", "high"].map(|end| legend[end].as_f64().unwrap());
    assert!((502.0..=503.0).contains(&low) && (598.0..=599.0).contains(&high), "{legend}");

    let tile = json!({"z": 7, "x": 67, "y": 43});
    let shared = render(&service, &link, tile.clone()).await;
    assert!(pixels(&shared).iter().any(|pixel| pixel[3] > 0));
    let own =
        merged(tile, json!({"target_type": "item", "target_id": item_id, "area_key": "mine", "watermark": "Draft"}));
    service.admin.call("library.tile", own.clone()).await.refused(409, "area_not_kept");
    for input in [merged(own.clone(), limits), own.clone()] {
        assert_eq!(service.admin.call("library.tile", input).await.body, shared.body);
    }
    let (colleague, _) = service.user("Bo", Some("viewer")).await;
    colleague.call("library.tile", own.clone()).await.refused(409, "area_not_kept");
    let bow = json!({"type": "Polygon", "coordinates": [[[10, 49], [11, 50], [11, 49], [10, 50], [10, 49]]]});
    service.admin.call("library.tile", merged(own, json!({"area": bow}))).await.invalid("area");
}

#[tokio::test]
async fn a_tile_outside_the_layer_or_the_area_costs_only_its_bytes() {
    let service = Service::start().await;
    let item_id = service.file("diamond.tif", &diamond()).await;
    let plain = service.admin.share(&item_id, json!({})).await;
    let west = service.admin.share(&item_id, json!({"area": area([9.0, 49.0, 10.3, 50.0])})).await;
    let mut tiles = 0;
    let mut bytes = 0;
    for (link, [longitude, latitude], z, counts) in [
        (&plain, [10.5, 49.5], 12, true),
        (&plain, [10.5, 49.5], 0, true),
        (&plain, [30.0, 20.0], 12, false),
        (&plain, [10.05, 49.95], 12, false),
        (&west, [10.2, 49.5], 12, true),
        (&west, [10.7, 49.5], 12, false),
        (&west, [9.5, 49.5], 12, false),
    ] {
        let postern_raster::TileId { z, x, y } = postern_raster::TileId::at([longitude, latitude], z);
        // The second comes from the cache.
        for _ in 0..2 {
            bytes += render(&service, link, json!({"z": z, "x": x, "y": y})).await.body.len();
            tiles += u64::from(counts);
        }
        let usage = service.usage().await;
        assert_eq!(usage["totals"]["tiles"], tiles, "{longitude} {latitude} {z}");
        assert_eq!(usage["totals"]["bytes_out"], bytes);
    }
}
