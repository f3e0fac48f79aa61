//! Backing up a live store, restoring it, moving it, and refusing one that is too new.

use std::cell::{Cell, RefCell};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use postern_raster::synth::GeoTiff;

use crate::rig::bucket::Bucket;
use crate::rig::site::walk;
use crate::rig::tiles::{assert_shows_something, central_tile, noisy_geotiff};
use crate::rig::*;
use crate::support::endpoint::Endpoint;

/// Tables that a restore leaves out on purpose, or that a later migration dropped.
const NOT_RESTORED: [&str; 5] = ["overviews", "_sqlx_migrations", "traffic", "journal_marks", "loose_blobs"];

fn backup_folder(site: &Site) -> String {
    site.folder.path().join("backup").to_str().unwrap().into()
}

fn contents(folder: &Path) -> Vec<(std::path::PathBuf, Vec<u8>)> {
    let mut files: Vec<_> =
        walk(folder).into_iter().filter_map(|it| Some((it.clone(), std::fs::read(it).ok()?))).collect();
    files.sort();
    files
}

#[tokio::test]
async fn a_backup_taken_under_load_restores_all_that_was_answered_before_it() {
    let site = Site::on_sqlite().initialised().await;
    let instance = site.start().await;
    let (links, done) = (RefCell::new(Vec::new()), Cell::new(false));
    let write = async {
        for seed in (0..).take_while(|_| !done.get()) {
            let link = site.share(&instance.admin, "a.bin", &noise(seed, 50_000), json!({})).await;
            links.borrow_mut().push(link);
        }
    };
    let back_up = async {
        wait_until("there is something to save", async || links.borrow().len() >= 10).await;
        let before = links.borrow().clone();
        site.succeeds(&["backup", &backup_folder(&site)]).await;
        done.set(true);
        before
    };
    let ((), saved) = tokio::join!(write, back_up);

    let mut copy = Site::on_sqlite();
    copy.first = site.first.clone();
    let untouched = contents(backup_folder(&site).as_ref());
    copy.succeeds(&["restore", &backup_folder(&site)]).await;
    assert!(contents(backup_folder(&site).as_ref()) == untouched);
    let restored = copy.start().await;
    for (seed, link) in (0..).zip(&saved) {
        assert_bytes(&restored.admin.call("share.download", opening(link, json!({}))).await, &noise(seed, 50_000));
    }
    assert!(copy.stored_files().len() as i64 >= copy.count("assets").await);
    assert!(copy.fails(&["restore", &backup_folder(&site)]).await.contains("needs an empty one"));
    assert!(site.fails(&["backup", &backup_folder(&site)]).await.contains("not empty"));
}

#[tokio::test]
async fn a_backup_goes_on_when_the_file_of_a_pending_upload_is_gone() {
    let site = Site::on_sqlite().initialised().await;
    let instance = site.start().await;
    let (pending, url) = site.begin_upload(&instance.admin, "pending.txt").await;
    Reply::of(instance.admin.request(reqwest::Method::PUT, &url).body("pending")).await.ok();
    // As when the upload is given up between the snapshot of the records and the copying of the files.
    std::fs::remove_file(&site.stored_files()[0]).unwrap();
    site.sql("UPDATE uploads SET status = 'processing'").await;
    let link = site.share(&instance.admin, "kept.txt", b"kept", json!({})).await;
    site.succeeds(&["backup", &backup_folder(&site)]).await;

    let mut copy = Site::on_sqlite();
    copy.first = site.first.clone();
    copy.succeeds(&["restore", &backup_folder(&site)]).await;
    let restored = copy.start().await;
    assert_bytes(&restored.admin.call("share.download", opening(&link, json!({}))).await, b"kept");
    restored.admin.call("uploads.complete", json!({"upload_id": pending})).await.refused(409, "upload_incomplete");
}

#[tokio::test]
async fn a_backup_that_lacks_a_file_restores_nothing_and_can_be_tried_again() {
    let site = Site::on_sqlite().initialised().await;
    site.upload(&site.start().await.admin, "a.txt", b"words").await;
    let folder = backup_folder(&site);
    site.succeeds(&["backup", &folder]).await;
    let file = walk(&Path::new(&folder).join("blobs")).into_iter().find(|path| path.is_file()).unwrap();
    let copy = Site::on_sqlite();
    for damage in [Some("wor"), None] {
        damage.map_or_else(|| std::fs::remove_file(&file), |short| std::fs::write(&file, short)).unwrap();
        let complaint = copy.fails(&["restore", &folder]).await;
        assert!(complaint.contains(file.file_name().unwrap().to_str().unwrap()), "{complaint}");
        assert_eq!(copy.count("organizations").await, 0);
    }
    std::fs::write(&file, "words").unwrap();
    copy.succeeds(&["restore", &folder]).await;
}

#[tokio::test]
async fn a_store_moves_from_sqlite_and_files_to_postgres_and_s3() {
    let relay = format!("smtp://127.0.0.1:{}", free_port());
    let old = Site::on_sqlite().with("POSTERN_SMTP_URL", relay).with("POSTERN_MAIL_FROM", "postern@example.org");
    let old = old.with("POSTERN_WEBHOOK_NETWORKS", "127.0.0.1").initialised().await;
    let mut instance = old.start().await;
    let (admin, project_id, file) = (instance.admin.clone(), &old.first["project_id"], noise(1, 11 << 20));
    let user_id = admin.op("auth.whoami", json!({})).await["id"].take();
    admin.op("users.update", json!({"user_id": user_id, "email": "sharer@example.org"})).await;
    let sign_in = admin.op("sign_ins.create", json!({})).await;
    let session = admin.op("sessions.create", json!({"code": text(&sign_in["url"]).rsplit('/').next()})).await;
    let endpoint = Endpoint::answering(200).await;
    let subscription = json!({"event_type": "*", "endpoint_url": endpoint.url, "headers": {"x-key": "sealed"}});
    let subscription = admin.op("event_subscriptions.create", subscription).await;
    let link =
        old.share(&admin, "large.bin", &file, json!({"slug": "moved", "max_downloads": 1, "notify": true})).await;
    let grant = admin.op("share.access", opening(&link, json!({}))).await["grant"].take();
    assert_bytes(&admin.call("share.download", json!({"grant": grant})).await, &file);
    admin.op("share.link.send_email", json!({"link_id": link["id"], "recipients": ["reader@example.org"]})).await;
    let folder = json!({"project_id": project_id, "name": "Folder"});
    let create_folder =
        |admin: &Caller| Reply::of(admin.post("collections.create", folder.clone()).header("idempotency-key", "one"));
    let collection = create_folder(&admin).await.ok();
    admin.op("documents.create", json!({"project_id": project_id, "kind": "text", "name": "Note", "body": "Hi"})).await;
    let (pending, url) = old.begin_upload(&admin, "pending.txt").await;
    Reply::of(admin.request(reqwest::Method::PUT, &url).body("pending")).await.ok();
    let halfway = json!({"upload_id": admin.op("uploads.initiate", old.project()).await["id"], "file_name": "half.txt", "size": 8});
    let request =
        admin.request(reqwest::Method::PATCH, text(&admin.op("uploads.signed_url", halfway).await["upload_url"]));
    let request = request.header("tus-resumable", "1.0.0").header("content-type", "application/offset+octet-stream");
    assert_eq!(Reply::of(request.header("upload-offset", 0).body("half")).await.status, 204);
    let image = old.share(&admin, "survey.tif", &noisy_geotiff(), json!({})).await;
    let (item_id, config) = (&image["target_id"], json!({"colormap": "viridis"}));
    let profile =
        json!({"item_id": item_id, "name": "Heat", "type": "singleband", "config": config, "is_default": true});
    admin.op("visualization.profile.create", profile).await;
    let tilejson = admin.op("share.tilejson", opening(&image, json!({}))).await;
    let tile_url = central_tile(&tilejson, 2);
    let tile = Reply::of(admin.get(&tile_url)).await;
    let [west, south, east, north] = [0, 1, 2, 3].map(|side| &tilejson["bounds"][side]);
    let area =
        json!({"type": "Polygon", "coordinates": [[[west, south], [east, south], [west, north], [west, south]]]});
    let half = admin.share(item_id, json!({"area": area, "watermark": "For Ana"})).await;
    let half_url = central_tile(&admin.op("share.tilejson", opening(&half, json!({}))).await, 2);
    let half_tile = Reply::of(admin.get(&half_url)).await;
    let usage = old.usage(&admin).await;
    instance.stop().await;
    // acme.rs restores a real one.
    old.sql("INSERT INTO certificates (id, failures, due_at) VALUES ('example', 0, 0)").await;
    old.sql("INSERT INTO derived_files SELECT id, location FROM assets LIMIT 1").await;
    old.succeeds(&["backup", &backup_folder(&old)]).await;

    let bucket = Bucket::new().await;
    let mut new = Site::on_postgres().await.with_bucket(&bucket).with("POSTERN_WEBHOOK_NETWORKS", "127.0.0.1");
    new.first = old.first.clone();
    new.succeeds(&["restore", &backup_folder(&old)]).await;
    let migrations = walk(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../../migrations/postgres"));
    let schema: String = migrations.iter().map(|file| std::fs::read_to_string(file).unwrap()).collect();
    let tables = schema.lines().filter_map(|line| line.strip_prefix("CREATE TABLE ")?.strip_suffix(" ("));
    for table in tables.filter(|table| !NOT_RESTORED.contains(table)) {
        let rows = old.count(table).await;
        assert!(rows > 0, "this test puts nothing in {table}");
        assert_eq!(new.count(table).await, rows, "{table}");
    }
    assert_eq!(bucket.keys().await.len(), old.stored_files().len());

    let moved = new.start().await;
    let admin = &moved.admin;
    assert_eq!(new.usage(admin).await, usage);
    assert_bytes(&admin.call("share.download", json!({"grant": grant})).await, &file);
    assert_bytes(&Reply::of(admin.get(&tile_url)).await, &tile.body);
    assert_bytes(&Reply::of(admin.get(&half_url)).await, &half_tile.body);
    assert_eq!(admin.with(&session["token"]).op("auth.whoami", json!({})).await["id"], user_id);
    admin.op("event_subscriptions.test", json!({"subscription_id": subscription["id"]})).await;
    let test = endpoint.received().into_iter().find(|event| event.body["type"] == "test");
    assert_eq!(test.expect("a test event").headers["x-key"], "sealed");
    let by_slug = json!({"token": "moved", "password": PASSWORD});
    admin.call("share.download", by_slug).await.refused(403, "download_limit_reached");
    assert_eq!(create_folder(admin).await.ok(), collection);
    admin.op("uploads.complete", json!({"upload_id": pending})).await;
    assert!(new.fails(&["backup", &backup_folder(&new)]).await.contains("pg_dump"));
}

#[tokio::test]
async fn strips_that_a_disk_served_in_place_are_copied_once_they_lie_in_a_bucket() {
    let old = Site::on_sqlite().with("POSTERN_TILE_CACHE_MB", 0).initialised().await;
    let mut instance = old.start().await;
    // Noise, so that a copy shows in the pyramid's size.
    let noise = |x: u32, y: u32| ((x + 1536 * y).wrapping_pow(3).wrapping_mul(2_654_435_761) >> 16) as u16;
    let strips = GeoTiff::new(1536, 1536).uncompressed().gray_u16(noise);
    let link = old.share(&instance.admin, "survey.tif", &strips, json!({})).await;
    let tilejson = instance.admin.op("share.tilejson", opening(&link, json!({}))).await;
    let tiles = async |instance: &Instance| {
        let get = |zoomed_out| Reply::of(instance.admin.get(&central_tile(&tilejson, zoomed_out)));
        let tiles = [get(0).await, get(2).await];
        tiles.iter().for_each(assert_shows_something);
        tiles.map(|tile| tile.body)
    };
    let (before, copied) = (tiles(&instance).await, format!("assets WHERE pyramid_size > {}", strips.len() / 2));
    assert_eq!(old.count(&copied).await, 0);
    instance.stop().await;
    old.succeeds(&["backup", &backup_folder(&old)]).await;

    let bucket = Bucket::new().await;
    let mut new = Site::on_postgres().await.with_bucket(&bucket).with("POSTERN_TILE_CACHE_MB", 0);
    new.first = old.first.clone();
    new.succeeds(&["restore", &backup_folder(&old)]).await;
    let moved = new.start().await;
    assert!(tiles(&moved).await == before);
    wait_until("the strips are copied", async || new.count(&copied).await == 1).await;
    assert!(tiles(&moved).await == before);
    assert_eq!(new.count("jobs WHERE kind = 'copy_strips'").await, 0);

    // What is uploaded there is copied at once.
    new.upload(&moved.admin, "later.tif", &strips).await;
    assert_eq!(new.count(&copied).await, 2);
    moved.admin.op("items.purge", json!({"item_id": link["target_id"]})).await;
    wait_until("both of its pyramids are erased", async || bucket.keys().await.len() == 2).await;
}

#[tokio::test]
async fn the_data_directory_and_a_backup_are_private_whatever_the_umask() {
    let site = Site::on_sqlite();
    let under_open_umask = || site.command(&["sh", "-c", r#"umask 0 && exec "$@""#, "sh"]);
    let first: Value =
        serde_json::from_slice(&under_open_umask().args(["init", "--json"]).output().unwrap().stdout).unwrap();
    let mut instance = Instance::launch(under_open_umask(), &first["token"]);
    instance.serving().await;
    instance.admin.upload(json!({"project_id": first["project_id"]}), &[("a.txt", b"words")]).await;
    assert!(under_open_umask().args(["backup", &backup_folder(&site)]).output().unwrap().status.success());

    let paths = walk(site.folder.path());
    assert!(paths.iter().filter(|path| path.ends_with("postern.db")).count() == 2 && site.stored_files().len() == 1);
    for path in paths {
        assert_eq!(path.metadata().unwrap().permissions().mode() & 0o077, 0, "{}", path.display());
    }
}

#[tokio::test]
async fn a_store_of_a_newer_release_is_refused_untouched() {
    for site in [Site::on_sqlite().initialised().await, Site::on_postgres().await.initialised().await] {
        let newer = "INSERT INTO _sqlx_migrations (version, description, success, checksum, execution_time) \
                     SELECT 9999, 'newer', success, checksum, 0 FROM _sqlx_migrations WHERE version = 1";
        site.sql(newer).await;
        let stamps = "SELECT (SELECT COUNT(*) FROM _sqlx_migrations) + (SELECT probed_at FROM installation)";
        let before = (site.sql(stamps).await, contents(&site.data_dir()));
        let folder = backup_folder(&site);
        for command in [&["serve", "--listen", "127.0.0.1:0"][..], &["init"], &["links", "list"], &["backup", &folder]]
        {
            assert!(site.fails(command).await.contains("newer release"), "{command:?}");
        }
        assert!((site.sql(stamps).await, contents(&site.data_dir())) == before);
    }
}
