//! The kinds of content that a link shows, and the text that a zoom limit withholds.

use postern_raster::synth::GeoTiff;

use crate::harness::*;

const KINDS: [&str; 5] = ["maps", "vectors", "photos", "pdf", "text"];
const POINT: &[u8] = br#"{"type": "FeatureCollection", "features": [
    {"type": "Feature", "properties": {}, "geometry": {"type": "Point", "coordinates": [10.02, 49.98]}}
]}"#;
const PDF: &[u8] =
    b"%PDF-1.4\n1 0 obj<</Type/Catalog/Pages 2 0 R>>endobj\n2 0 obj<</Type/Pages/Kids[3 0 R]/Count 1>>endobj\n\
                     3 0 obj<</Type/Page/Parent 2 0 R/MediaBox[0 0 9 9]>>endobj\ntrailer<</Root 1 0 R>>";

/// A BMP of one pixel.
fn photo() -> Vec<u8> {
    let fields = [58, 0, 54, 40, 1, 1, 24 << 16 | 1, 0, 4, 0, 0, 0, 0, 9].map(u32::to_le_bytes);
    [b"BM".to_vec(), fields.concat()].concat()
}

async fn share(service: &Service, folder: &Value, terms: Value) -> Value {
    service.admin.share(folder, merged(json!({"target_type": "collection", "browse": true}), terms)).await
}

async fn files(service: &Service, link: &Value) -> Vec<Value> {
    service.visitor.op("share.browse", opening(link, json!({}))).await["files"].as_array().unwrap().clone()
}

#[tokio::test]
async fn a_link_gives_and_offers_only_the_kinds_that_it_shows() {
    let service = Service::start().await;
    let image = GeoTiff::new(8, 8).epsg(4326).north_up(10.0, 50.0, 0.01).rgb(|_, _| [9; 3]);
    let job: [(&str, &[u8]); 5] =
        [("a.tif", &image), ("b.json", POINT), ("c.bmp", &photo()), ("d.pdf", PDF), ("readme.txt", CONTENT)];
    let folder = service.collection("Job", &job).await;
    let whole = share(&service, &folder, json!({})).await;
    assert_eq!(whole["shows"], json!(KINDS));
    let ids = Vec::from_iter(files(&service, &whole).await.into_iter().map(|file| file["asset_id"].clone()));
    let line = json!({"type": "LineString", "coordinates": [[10.01, 49.99], [10.02, 49.98]]});
    let calls: [(&str, Value, &[&str]); 9] = [
        ("share.tilejson", json!({"layer": ids[0]}), &["maps"]),
        ("share.tile.render", json!({"layer": ids[0], "z": 0, "x": 0, "y": 0}), &["maps"]),
        ("share.point", json!({"layer": ids[0], "lon": 10.01, "lat": 49.99}), &["maps"]),
        ("share.measure", json!({"layer": ids[0], "geometry": line}), &["maps"]),
        ("share.features", json!({"layer": ids[1]}), &["vectors"]),
        ("share.preview", json!({"asset_id": ids[1]}), &["vectors", "text"]),
        ("share.preview", json!({"asset_id": ids[2], "width": 8}), &["photos"]),
        ("share.preview", json!({"asset_id": ids[3], "width": 8}), &["pdf"]),
        ("share.preview", json!({"asset_id": ids[4]}), &["text"]),
    ];

    for left_out in KINDS {
        let shown = Vec::from_iter(KINDS.into_iter().filter(|kind| *kind != left_out));
        let link = share(&service, &folder, json!({"shows": shown})).await;
        assert_eq!(service.validate(&link).await.ok()["shows"], json!(shown));
        let listed = files(&service, &link).await;
        assert_eq!(listed.len(), job.len());
        for (id, input, needs) in &calls {
            let is_shown = !needs.contains(&left_out);
            let reply = service.visitor.call(id, opening(&link, input.clone())).await;
            if is_shown {
                assert_eq!(reply.status, 200, "{id} without {left_out}: {:?}", reply.body);
            } else {
                reply.refused(403, "not_shown");
            }
            let (field, asset_id) = if *id == "share.preview" { ("preview", "asset_id") } else { ("layer", "layer") };
            let file = listed.iter().find(|file| file["asset_id"] == input[asset_id]).unwrap();
            assert_eq!(!file[field].is_null(), is_shown, "{file} without {left_out}");
        }
        let layers = service.visitor.op("share.layers", opening(&link, json!({}))).await["layers"].take();
        let expected = [("maps", &ids[0]), ("vectors", &ids[1])].into_iter().filter(|(kind, _)| *kind != left_out);
        assert_eq!(column(&layers, "id"), Vec::from_iter(expected.map(|(_, id)| id.clone())));
        let readme = service.visitor.op("share.browse", opening(&link, json!({}))).await["readme"].take();
        assert_eq!(readme.is_null(), left_out == "text");
    }
}

#[tokio::test]
async fn adding_a_kind_is_a_widening_and_taking_one_away_holds_at_once() {
    let service = Service::start().await;
    let link = service.small_map_link(json!({"shows": ["text", "maps", "maps"]})).await;
    assert_eq!(link["shows"], json!(["maps", "text"]));
    let tile = json!({"grant": service.grant(&link).await, "z": 0, "x": 0, "y": 0});
    assert_eq!(service.visitor.call("share.tile.render", tile.clone()).await.status, 200);

    let (manager, _) = service.key(&["shares:manage"], Some("editor")).await;
    let showing = |kinds: Value| json!({"link_id": link["id"], "shows": kinds});
    manager.op("share.link.update", showing(json!(["text"]))).await;
    service.visitor.call("share.tile.render", tile.clone()).await.refused(403, "not_shown");
    manager.call("share.link.update", showing(json!(["maps"]))).await.refused(403, "missing_scope");
    service.admin.call("share.link.update", showing(json!(["sheets"]))).await.invalid("shows");
    service.admin.op("share.link.update", showing(json!(["maps"]))).await;
    assert_eq!(service.visitor.call("share.tile.render", tile).await.status, 200);
}

#[tokio::test]
async fn a_zoom_limit_withholds_heights_and_positions_in_text_under_any_name() {
    let service = Service::start().await;
    let points = "p1,500010.5,5199950.5,403.5\n".repeat(3);
    let job: [(&str, &[u8]); 4] = [
        ("dsm.ASC", b"ncols 1"),
        ("markers.csv", points.as_bytes()),
        ("notes.txt", CONTENT),
        ("stake out.txt", points.as_bytes()),
    ];
    let link = share(&service, &service.collection("Job", &job).await, json!({"max_zoom": 10})).await;
    let listed = files(&service, &link).await;
    assert_eq!(listed[0]["preview"], Value::Null);
    for file in listed {
        let reply = service.visitor.call("share.preview", opening(&link, json!({"asset_id": file["asset_id"]}))).await;
        if file["name"] == "notes.txt" {
            assert_eq!(reply.body, CONTENT);
        } else {
            reply.refused(403, "link_is_limited");
        }
    }
}
