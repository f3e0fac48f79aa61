//! Purging, and what is left after it. `tests/faults` adds crashes and backups.

use postern_raster::synth::GeoTiff;

use crate::harness::*;

const MARK: &str = "confidential-4471";

fn sheet(column: u32) -> Vec<u8> {
    GeoTiff::new(64, 64).epsg(4326).north_up(10.0 + f64::from(column) * 0.25, 50.0, 1.0 / 256.0).rgb(|_, _| [9; 3])
}

async fn with_key(service: &Service, op: &str, key: &str, input: Value) -> Reply {
    Reply::of(service.admin.post(op, input).header("idempotency-key", key)).await
}

async fn erased(service: &Service, blobs_left: usize) {
    eventually("it is erased", async || {
        let waiting = service.sql("SELECT id FROM jobs WHERE kind IN ('erase', 'scrub')").await;
        (waiting.is_empty() && service.blob_count() == blobs_left).then_some(())
    })
    .await;
}

async fn unused(service: &Service) -> Value {
    service.admin.op("projects.unused", service.in_project(json!({}))).await["items"].take()
}

#[tokio::test]
async fn a_purged_folder_leaves_no_file_and_no_word_but_its_links_and_usage() {
    let service = Service::start().await;
    let other = service.download_link(json!({})).await;
    let content = |number| if number < 20 { sheet(number) } else { b"no image".into() };
    let files: Vec<_> = (0..=20).map(|number| (format!("{MARK} {number}.tif"), content(number))).collect();
    let files: Vec<_> = files.iter().map(|(name, bytes)| (&**name, &**bytes)).collect();
    let folder = service.collection(MARK, &files).await;
    let described =
        service.in_project(json!({"name": "x", "collection_id": folder, "properties": {"a": MARK.repeat(900)}}));
    let item = with_key(&service, "items.create", "make", described.clone()).await.ok();
    service.admin.op("items.delete", json!({"item_id": item["id"]})).await;
    let link = service.admin.share(&folder, json!({"target_type": "collection", "browse": true})).await;
    let layer = service.visitor.op("share.layers", opening(&link, json!({}))).await["layers"][0]["id"].take();
    let tile = opening(&link, json!({"layer": layer, "z": 0, "x": 0, "y": 0}));
    assert_eq!(service.visitor.call("share.tile.render", tile.clone()).await.status, 200);
    assert_eq!(service.sql("SELECT id FROM overviews").await.len(), 1);
    let open = service.admin.op("uploads.initiate", service.in_project(json!({"target_collection_id": folder}))).await;
    let url = service.admin.op("uploads.signed_url", json!({"upload_id": open["id"], "file_name": MARK})).await;
    Reply::of(service.admin.request(Method::PUT, text(&url["upload_url"])).body("late")).await.ok();

    let purge = async || with_key(&service, "collections.purge", "purge", json!({"collection_id": folder})).await;
    purge().await.ok();
    service.visitor.call("share.tile.render", tile).await.absent();
    erased(&service, 1).await;
    assert!(!holds(&service.dump().await, MARK));
    purge().await.ok();
    service.admin.call("collections.purge", json!({"collection_id": folder})).await.absent();
    assert_eq!(service.sql("SELECT id FROM replays WHERE length(sealed_response) = 0").await.len(), 1);
    assert_eq!(service.record(&link).await["target_id"], folder);
    assert_eq!(service.usage().await["totals"]["tiles"], 1);
    assert_eq!(Reply::of(service.route(&other, "download")).await.body, CONTENT);
}

#[tokio::test]
async fn a_deleted_document_is_purged_and_its_making_is_not_done_again() {
    let service = Service::start().await;
    let input = service.in_project(json!({"kind": "text", "name": MARK, "body": MARK.repeat(5000)}));
    let id = json!({"document_id": with_key(&service, "documents.create", "make", input.clone()).await.ok()["id"]});
    service.admin.op("documents.delete", id.clone()).await;
    assert_has(&unused(&service).await[0], json!({"target_type": "document", "size": MARK.len() * 5000 + 2}));
    service.admin.op("documents.purge", id).await;
    erased(&service, 0).await;
    with_key(&service, "documents.create", "make", input).await.absent();
    assert!(!holds(&service.dump().await, MARK));
    assert_eq!(unused(&service).await, json!([]));
}

#[tokio::test]
async fn a_download_under_way_ends_and_a_table_takes_its_properties_with_it() {
    let service = Service::start().await;
    let item = service.file("large.bin", &vec![7; 64 << 20]).await;
    let link = service.admin.share(&item, json!({"permission": "download"})).await;
    let download = service.route(&link, "download").send().await.unwrap();
    service.admin.op("items.purge", json!({"item_id": item})).await;
    erased(&service, 0).await;
    assert!(download.bytes().await.is_err());

    let (shapes, table) = shapefile(MARK);
    let folder = service.collection("Plots", &[("a.shp", &shapes), ("a.dbf", &table)]).await;
    let link = service.admin.share(&folder, json!({"target_type": "collection", "browse": true})).await;
    let items = service.admin.op("items.list", service.in_project(json!({}))).await["items"].take();
    let layer = service.visitor.op("share.layers", opening(&link, json!({}))).await["layers"][0]["id"].take();
    let features = async || service.visitor.call("share.features", opening(&link, json!({"layer": layer}))).await;
    assert!(holds(&features().await.body, MARK));
    service.admin.op("items.purge", json!({"item_id": items[0]["id"]})).await;
    eventually("it is read again", async || (service.sql("SELECT id FROM jobs").await.is_empty()).then_some(())).await;
    assert_eq!(features().await.ok()["features"][0]["properties"], json!({}));
    assert!(service.blob_paths().iter().all(|path| !holds(&std::fs::read(path).unwrap(), MARK)));
}

/// One point, and a table with one cell.
fn shapefile(cell: &str) -> (Vec<u8>, Vec<u8>) {
    let big = [9994, 0, 0, 0, 0, 0, 64].map(i32::to_be_bytes).concat();
    let record = [1i32.to_be_bytes(), 10i32.to_be_bytes(), 1i32.to_le_bytes()].concat();
    let point = [10f64, 50.0].map(f64::to_le_bytes).concat();
    let shapes = [big, [1000, 1].map(i32::to_le_bytes).concat(), vec![0; 64], record, point].concat();
    let mut table = [0; 64];
    (table[0], table[4], table[8], table[10]) = (3, 1, 65, 1 + cell.len() as u8);
    (table[32], table[43], table[48]) = (b'a', b'C', cell.len() as u8);
    (shapes, [&table[..], b"\r ", cell.as_bytes()].concat())
}

#[tokio::test]
async fn one_asset_is_erased_and_the_others_stay() {
    let service = Service::start().await;
    let item = json!({"item_id": service.file("kept.txt", CONTENT).await});
    service.admin.upload(service.in_project(json!({"target_item_id": item["item_id"]})), &[(MARK, &sheet(0))]).await;
    let assets = async || service.admin.op("items.list_assets", item.clone()).await["items"].take();
    let asset = json!({"asset_id": assets().await[1]["id"]});
    let elsewhere = json!({"item_id": service.file("other.txt", CONTENT).await});
    service.admin.call("assets.delete", merged(elsewhere, asset.clone())).await.absent();
    service.admin.op("assets.delete", merged(item.clone(), asset)).await;
    erased(&service, 2).await;
    assert_eq!(column(&assets().await, "name"), ["kept.txt"]);
    assert!(!holds(&service.dump().await, MARK));
}

#[tokio::test]
async fn what_is_unused_is_what_no_live_link_reaches() {
    let service = Service::start().await;
    let files: [(&str, &[u8]); 2] = [("a", b"1"), ("b", b"22")];
    let mut folders = Vec::new();
    for name in ["shared", "partly", "expired"] {
        folders.push(service.collection(name, &files).await);
    }
    for (folder, days) in [(&folders[0], 9), (&folders[2], 1)] {
        service.admin.share(folder, json!({"target_type": "collection", "expires_in_days": days})).await;
    }
    let partly = service.admin.op("items.list", service.in_project(json!({"collection_id": folders[1]}))).await;
    service.admin.share(&partly["items"][0]["id"], json!({"expires_in_days": 9})).await;
    let seen = service.link(json!({"max_views": 1, "expires_in_days": 9})).await;
    service.validate(&seen).await.ok();
    assert_eq!(column(&unused(&service).await, "name"), ["a"]);

    service.clock.advance(2 * DAY);
    service
        .admin
        .op("uploads.initiate", service.in_project(json!({"target_item_id": service.file("new", b"1").await})))
        .await;
    let unused = unused(&service).await;
    assert_eq!(column(&unused, "name"), ["a", "expired", "report.txt"]);
    assert_eq!(column(&unused, "size"), [1, 3, CONTENT.len()]);
}

#[tokio::test]
async fn a_target_is_erased_a_week_after_its_last_link_and_only_if_that_was_asked() {
    let service = Service::start().await;
    let (unasked, folder) = (service.link(json!({})).await, service.collection("Job", &[("a", b"1")]).await);
    let item =
        service.admin.op("items.list", service.in_project(json!({"collection_id": folder}))).await["items"][0]["id"]
            .take();
    let terms = link_terms(&folder, json!({"target_type": "collection", "purge_target": true, "expires_in_days": 1}));
    let (sharer, _) = service.key(&["shares:write", "collections:write"], Some("editor")).await;
    sharer.call("share.link.create", terms.clone()).await.refused(403, "missing_scope");
    sharer.call("collections.purge", json!({"collection_id": folder})).await.refused(403, "missing_scope");
    service.admin.op("share.link.create", terms).await;
    let to_item = service.admin.share(&item, json!({"expires_in_days": 90})).await;

    let due = async || {
        service.sql("SELECT CAST(due_at AS TEXT) FROM jobs WHERE kind = 'purge_unused' AND holder IS NULL").await
    };
    let is_looked_at_after = async |span| {
        let before = due().await;
        service.clock.advance(span);
        eventually("it looks again", async || Some(due().await).filter(|now| !now.is_empty() && *now != before)).await;
    };
    is_looked_at_after(9 * DAY).await;
    service.clock.advance(3 * DAY);
    service.revoke(&to_item).await;
    is_looked_at_after(7 * DAY - HOUR).await;
    assert_eq!(service.blob_count(), 2);
    service.clock.advance(2 * HOUR);
    erased(&service, 1).await;
    let audit = service.admin.op("audit.list", json!({"operation": "collections.purge"})).await;
    assert_has(&audit["items"][0], json!({"subject_id": folder, "code": "purge_target"}));
    service.admin.op("items.get", json!({"item_id": unasked["target_id"]})).await;
}
