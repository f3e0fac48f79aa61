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

pub async fn erased(service: &Service, blobs_left: usize) {
    eventually("it is erased", async || {
        let waiting = service.sql("SELECT id FROM jobs WHERE kind IN ('erase', 'scrub')").await;
        (waiting.is_empty() && service.blob_count() == blobs_left).then_some(())
    })
    .await;
}

pub async fn unused(service: &Service) -> Value {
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
async fn erased_names_leave_labels_history_and_events_and_the_sharers_own_words_stay() {
    let service = Service::with(&["--webhook-networks", "127.0.0.1"]).await;
    let endpoint = Endpoint::answering(204).await;
    service.admin.op("event_subscriptions.create", json!({"event_type": "*", "endpoint_url": endpoint.url})).await;
    let name = format!("{MARK}.txt");
    let folder = service.collection("Job", &[(&name, CONTENT), ("kept.txt", CONTENT)]).await;
    let item = service.admin.op("items.list", service.in_project(json!({}))).await["items"][1]["id"].take();
    let terms = json!({"permission": "download", "notify": true});
    let named = service.admin.share(&item, merged(terms.clone(), json!({"label": format!("{name}, for Ana")}))).await;
    let worded = service.admin.share(&item, json!({"label": "Order 1042"})).await;
    let of_folder = service.admin.share(&folder, merged(terms, json!({"target_type": "collection"}))).await;
    Reply::of(service.route(&named, "download")).await;
    for file in service.visitor.op("share.browse", opening(&of_folder, json!({}))).await["files"].as_array().unwrap() {
        service.visitor.call("share.download", opening(&of_folder, json!({"asset_id": file["asset_id"]}))).await;
    }
    service.revoke(&named).await;
    eventually("all events are out", async || {
        service.sql("SELECT id FROM jobs WHERE kind = 'deliver_event'").await.is_empty().then_some(())
    })
    .await;

    service.admin.op("items.purge", json!({"item_id": item})).await;
    erased(&service, 1).await;
    assert!(!holds(&service.dump().await, MARK));
    let downloads =
        service.admin.op("share.link.events", json!({"link_id": of_folder["id"], "type": "download"})).await;
    assert_eq!(column(&downloads["items"], "file_name"), [json!("kept.txt"), Value::Null]);

    service.revoke(&worded).await;
    assert_eq!(service.record(&worded).await["label"], "Order 1042");
    service.update(&worded, json!({"label": null, "notify": true})).await.absent();
    assert_has(
        &service.update(&worded, json!({"label": null})).await.ok(),
        json!({"label": null, "status": "revoked"}),
    );
}

/// While this is on, a job that is queued is never due, as if the server had died before it began.
async fn put_off_new_jobs(service: &Service, is_on: bool) {
    let put_off = "UPDATE jobs SET due_at = 9000000000000000 WHERE id = NEW.id;";
    let statements = match (is_on, &service.postgres_url) {
        (true, None) => vec![format!("CREATE TRIGGER put_off AFTER INSERT ON jobs BEGIN {put_off} END")],
        (true, Some(_)) => vec![
            format!("CREATE FUNCTION put_off() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN {put_off} RETURN NULL; END'"),
            "CREATE TRIGGER put_off AFTER INSERT ON jobs FOR EACH ROW EXECUTE FUNCTION put_off()".into(),
        ],
        (false, None) => vec!["DROP TRIGGER put_off".into()],
        (false, Some(_)) => vec!["DROP TRIGGER put_off ON jobs".into()],
    };
    for statement in statements {
        service.sql(&statement).await;
    }
}

#[tokio::test]
async fn what_is_purged_is_erased_whatever_becomes_of_its_job() {
    let fates = [
        "UPDATE jobs SET holder = 'dead', attempts = 6, interruptions = 5, due_at = 0 RETURNING id",
        "UPDATE jobs SET status = 'failed' RETURNING id",
        "DELETE FROM jobs RETURNING id",
    ];
    for fate in fates {
        let service = Service::start().await;
        let note = service.in_project(json!({"kind": "text", "name": MARK, "body": MARK}));
        let kept = service.file("kept.txt", CONTENT).await;
        service.admin.upload(service.in_project(json!({"target_item_id": kept})), &[(MARK, CONTENT)]).await;
        let asset = service.admin.op("items.list_assets", json!({"item_id": kept})).await["items"][1]["id"].take();
        let purges = [
            ("collections.purge", json!({"collection_id": service.collection(MARK, &[(MARK, CONTENT)]).await})),
            ("items.purge", json!({"item_id": service.file(MARK, CONTENT).await})),
            ("documents.purge", json!({"document_id": service.admin.op("documents.create", note).await["id"]})),
            ("assets.delete", json!({"item_id": kept, "asset_id": asset})),
        ];
        put_off_new_jobs(&service, true).await;
        for (id, input) in purges {
            service.admin.op(id, input).await;
        }
        assert_eq!(service.blob_count(), 4);
        put_off_new_jobs(&service, false).await;
        service.sql(fate).await;
        service.server.instance.engine.sweep().await.unwrap();
        erased(&service, 1).await;
        assert!(!holds(&service.dump().await, MARK), "{fate}");
    }
}
