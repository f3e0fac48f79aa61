//! A folder's tree, and who may see into it. `tests/rasters` checks previews, features and measurements themselves.

use postern_raster::synth::GeoTiff;

use crate::harness::*;

const POINT: &[u8] = br#"{"type": "Point", "coordinates": [10.02, 49.98]}"#;

fn image() -> Vec<u8> {
    GeoTiff::new(8, 8).epsg(4326).north_up(10.0, 50.0, 0.01).rgb(|_, _| [9; 3])
}

async fn folder_link(service: &Service, files: &[(&str, &[u8])], terms: Value) -> Value {
    let terms = merged(json!({"target_type": "collection", "browse": true}), terms);
    service.admin.share(&service.collection("Job", files).await, terms).await
}

async fn browse(service: &Service, link: &Value, input: Value) -> Reply {
    service.visitor.call("share.browse", opening(link, input)).await
}

fn paths(listing: &Value) -> Vec<Value> {
    [column(&listing["folders"], "path"), column(&listing["files"], "path")].concat()
}

/// A link to a job with a file of each kind, and a call of each operation that looks into it.
pub async fn job_and_calls(service: &Service, terms: Value) -> (Value, Vec<(&'static str, Value)>) {
    let link = folder_link(service, &[("a.tif", &image()), ("b.geojson", POINT), ("c.txt", CONTENT)], terms).await;
    let admin = service.admin.share(&link["target_id"], json!({"target_type": "collection", "browse": true})).await;
    let ids = column(&browse(service, &admin, json!({})).await.ok()["files"], "asset_id");
    let line = json!({"type": "LineString", "coordinates": [[10.01, 49.99], [10.02, 49.98]]});
    let calls = vec![
        ("share.point", json!({"layer": ids[0], "lon": 10.01, "lat": 49.99})),
        ("share.measure", json!({"layer": ids[0], "geometry": line})),
        ("share.features", json!({"layer": ids[1]})),
        ("share.preview", json!({"asset_id": ids[2]})),
        ("share.browse", json!({})),
    ];
    (link, calls)
}

#[tokio::test]
async fn a_folder_is_listed_one_level_at_a_time_and_searched_at_any_depth() {
    let service = Service::start().await;
    let files: [(&str, &[u8]); 8] = [
        ("photos/flight 10/DJI_1.JPG", b"1"),
        ("photos/flight 2/DJI_10.JPG", b"22"),
        ("photos/flight 2/DJI_9.JPG", b"333"),
        ("photos/Readme.txt", b""),
        ("photos old/Höhe.las", b"4444"),
        ("README.md", b"# Job"),
        ("maps/a.tif", &image()),
        ("maps/a.tfw", b"0.01\n0\n0\n-0.01\n10.005\n49.995\n"),
    ];
    let link = folder_link(&service, &files, json!({})).await;
    let list = async |input| browse(&service, &link, input).await.ok();

    let top = list(json!({})).await;
    assert_eq!(paths(&top), ["maps", "photos", "photos old", "README.md"]);
    assert_eq!(top["folders"][1], json!({"name": "photos", "path": "photos", "files": 4, "size": 6}));
    assert_has(&top, json!({"total_files": 8, "next_cursor": null, "readme": top["files"][0]}));
    let photos = list(json!({"path": "/photos/"})).await;
    assert_eq!(paths(&photos), ["photos/flight 2", "photos/flight 10", "photos/Readme.txt"]);
    assert_has(&photos, json!({"total_files": 4, "total_size": 6, "readme": photos["files"][0]}));
    let flight = list(json!({"path": "photos/flight 2"})).await;
    assert_eq!(column(&flight["files"], "name"), ["DJI_9.JPG", "DJI_10.JPG"]);
    assert_has(
        &flight["files"][0],
        json!({"size": 3, "content_type": "image/jpeg", "preview": "image", "pages": null}),
    );
    let maps = list(json!({"path": "maps"})).await["files"].take();
    assert_has(&maps[0], json!({"name": "a.tfw", "side_file": true, "layer": null}));
    assert_has(&maps[1], json!({"preview": null, "side_file": false, "layer": maps[1]["asset_id"]}));

    assert_eq!(paths(&list(json!({"query": "HOHE"})).await), ["photos old/Höhe.las"]);
    assert!(paths(&list(json!({"query": "höhe", "path": "photos"})).await).is_empty());
    assert_eq!(paths(&list(json!({"query": "2 fli"})).await), ["photos/flight 2"]);
    assert_eq!(column(&list(json!({"query": "dji", "sort": "-size"})).await["files"], "size"), [3, 2, 1]);
    for path in ["photo", "README.md", "photos/flight"] {
        browse(&service, &link, json!({"path": path})).await.absent();
    }
    assert_eq!(service.record(&link).await["access_count"], 0);
}

#[tokio::test]
async fn pages_hold_each_entry_once_in_any_order_even_while_files_go() {
    let service = Service::start().await;
    let names: Vec<_> = (0..30).map(|n| if n % 3 == 0 { format!("{n}/a") } else { format!("{}.txt", n / 4) }).collect();
    let files: Vec<_> = names.iter().enumerate().map(|(n, name)| (&**name, &CONTENT[..n % 4])).collect();
    let link = folder_link(&service, &files, json!({})).await;
    let entries =
        |page: &Value| [page["folders"].as_array().unwrap().clone(), column(&page["files"], "asset_id")].concat();
    for sort in ["name", "-name", "size", "-size", "modified_at", "-modified_at"] {
        let (mut seen, mut cursor) = (Vec::new(), Value::Null);
        while seen.is_empty() || !cursor.is_null() {
            let mut page = browse(&service, &link, json!({"sort": sort, "limit": 5, "cursor": cursor})).await.ok();
            seen.extend(entries(&page));
            cursor = page["next_cursor"].take();
        }
        assert_eq!(seen.len(), 30, "{sort}");
        assert_eq!(seen, entries(&browse(&service, &link, json!({"sort": sort})).await.ok()), "{sort}");
    }

    let cursor = browse(&service, &link, json!({"limit": 2})).await.ok()["next_cursor"].take();
    let items = service.admin.op("items.list", service.in_project(json!({}))).await["items"].take();
    for item in items.as_array().unwrap().iter().filter(|item| item["name"] == "0/a" || item["name"] == "3/a") {
        service.admin.op("items.delete", json!({"item_id": item["id"]})).await;
    }
    assert_eq!(paths(&browse(&service, &link, json!({"limit": 2, "cursor": cursor})).await.ok()), ["6", "9"]);
    browse(&service, &link, json!({"cursor": cursor, "sort": "size"})).await.invalid("cursor");
    browse(&service, &link, json!({"cursor": "made up"})).await.invalid("cursor");
}

#[tokio::test]
async fn a_sub_folder_downloads_as_a_zip_that_counts_once_in_a_visit() {
    let service = Service::start().await;
    let files: [(&str, &[u8]); 3] = [("a/b c/1", b"1"), ("a/b c/d/2", b"2"), ("a/b cd/3", b"3")];
    let link = folder_link(&service, &files, json!({"permission": "download", "max_downloads": 2})).await;
    let grant = service.grant(&link).await;
    let get = async |path: &str| {
        let url = format!("/s/{}/download?grant={}&path={path}", text(&link["token"]), text(&grant));
        Reply::of(service.visitor.get(&url)).await
    };
    for _ in 0..2 {
        let archive = get("a/b+c").await;
        assert!(archive.header("content-disposition").contains("b%20c.zip"));
        assert_eq!(unzip(&archive.body), [("1".into(), b"1".into()), ("d/2".into(), b"2".into())]);
    }
    get("a/b").await.absent();
    get("a&asset_id=1").await.invalid("path");
    let visit = service.visitor.op("share.access", json!({"grant": grant, "list_items": false})).await;
    assert_eq!((&visit["remaining_downloads"], visit["target"].get("items")), (&json!(1), None));
    assert_eq!(unzip(&get("a").await.body).len(), 3);
    get("a/b+cd").await.refused(403, "download_limit_reached");
}

#[tokio::test]
async fn only_a_link_that_may_browse_looks_inside_and_only_into_its_own_target() {
    let service = Service::start().await;
    let (link, calls) = job_and_calls(&service, json!({})).await;
    let (other, _) = job_and_calls(&service, json!({})).await;
    let plain = service.admin.share(&link["target_id"], json!({"target_type": "collection"})).await;
    let map = service.visitor.op("share.tilejson", opening(&link, json!({"layer": calls[0].1["layer"]}))).await;
    let for_tiles = text(&map["tiles"][0]).split('/').find(|segment| segment.starts_with("pg_")).unwrap();
    for (id, input) in &calls {
        assert_eq!(service.visitor.call(id, opening(&link, input.clone())).await.status, 200, "{id}");
        service.visitor.call(id, opening(&plain, input.clone())).await.refused(403, "browse_not_allowed");
        service.visitor.call(id, merged(input.clone(), json!({"grant": for_tiles}))).await.shut();
        if *id != "share.browse" {
            service.visitor.call(id, opening(&other, input.clone())).await.absent();
        }
    }
    assert_has(&service.usage().await["totals"], json!({"views": 0, "tiles": 4, "downloads": 0}));

    service
        .visitor
        .call("share.features", opening(&link, json!({"layer": calls[0].1["layer"]})))
        .await
        .refused(400, "no_features");
    service.visitor.call("share.tilejson", opening(&link, calls[2].1.clone())).await.refused(400, "no_tiles");

    let items = service.admin.op("items.list", service.in_project(json!({"collection_id": link["target_id"]}))).await;
    for id in column(&items["items"], "id") {
        service.admin.op("items.delete", json!({"item_id": id})).await;
    }
    for (id, input) in &calls[..4] {
        service.visitor.call(id, opening(&link, input.clone())).await.absent();
    }
}

#[tokio::test]
async fn a_plain_link_to_an_item_shows_neither_values_nor_where_a_vector_file_lies() {
    let service = Service::start().await;
    let image = service.small_map_link(json!({})).await;
    let point = opening(&image, json!({"lon": 10.01, "lat": 49.99}));
    service.visitor.call("share.point", point).await.refused(403, "browse_not_allowed");

    let item = service.file("site.geojson", POINT).await;
    let [plain, browsing] = [false, true].map(|browse| service.admin.share(&item, json!({"browse": browse})));
    let (plain, browsing) = (plain.await, browsing.await);
    assert_eq!(service.validate(&plain).await.ok()["target"]["bbox"], Value::Null);
    assert_eq!(
        service.visitor.op("share.layers", opening(&plain, json!({}))).await,
        json!({"layers": [], "undrawn": []})
    );
    let layers = service.visitor.op("share.layers", opening(&browsing, json!({}))).await;
    assert_has(&layers["layers"][0], json!({"name": "site", "kind": "vector", "bounds": [10.02, 49.98, 10.02, 49.98]}));
}

#[tokio::test]
async fn a_preview_has_a_route_under_a_grant_that_ends_with_the_link() {
    let service = Service::start().await;
    let (link, calls) = job_and_calls(&service, json!({})).await;
    let url = format!("/s/_previews/{}/{}", text(&service.grant(&link).await), text(&calls[3].1["asset_id"]));
    let preview = Reply::of(service.visitor.get(&format!("{url}?width=300&page=1"))).await;
    assert_eq!((&*preview.body, preview.header("cache-control")), (CONTENT, "private, max-age=300"));
    assert!(preview.header("content-security-policy").contains("sandbox"));
    Reply::of(service.visitor.get(&format!("{url}?page=two"))).await.invalid("page");
    service.revoke(&link).await;
    Reply::of(service.visitor.get(&url)).await.shut();
}
