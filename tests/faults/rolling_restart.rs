//! Two instances behind nginx, on one PostgreSQL and one S3, are restarted in turn and no request fails.

use std::cell::{Cell, RefCell};
use std::io::{Cursor, Read};

use futures_util::future::join_all;
use reqwest::Method;

use crate::rig::bucket::Bucket;
use crate::rig::nginx::Nginx;
use crate::rig::tiles::{assert_shows_something, central_tile};
use crate::rig::*;

const RESTARTS: usize = 6;

/// `admin` calls under the sub-path. `outsider` follows URLs as they are handed out. Returns the secrets in those.
async fn share_view_download_revoke(site: &Site, admin: &Caller, outsider: &Caller, image: &[u8]) -> [String; 3] {
    let notes = noise(1, 1_500_000);
    let files = [("survey.tif", image), ("notes.bin", &notes)];
    let project_id = &site.first["project_id"];
    let folder = admin.op("collections.create", json!({"project_id": project_id, "name": "Survey"})).await["id"].take();
    let upload = admin.op("uploads.initiate", json!({"project_id": project_id, "target_collection_id": folder})).await;
    let mut upload_url = String::new();
    for (name, bytes) in files {
        let signed = admin.op("uploads.signed_url", json!({"upload_id": upload["id"], "file_name": name})).await;
        upload_url = text(&signed["upload_url"]).into();
        Reply::of(outsider.request(Method::PUT, &upload_url).body(bytes.to_vec())).await.ok();
    }
    let items = admin.op("uploads.complete", json!({"upload_id": upload["id"]})).await["items"].take();
    let item = items.as_array().unwrap().iter().find(|item| item["name"] == "survey.tif").unwrap();

    let link = admin.share(&item["id"], json!({"permission": "download", "max_views": 1})).await;
    assert_eq!(Reply::of(outsider.get(text(&link["url"]))).await.status, 200);
    let grant = admin.anonymous().op("share.access", opening(&link, json!({}))).await["grant"].take();
    let tile = central_tile(&admin.anonymous().op("share.tilejson", json!({"grant": grant})).await, 0);
    let download = format!("{}/download?grant={}", text(&link["url"]), text(&grant));
    for _ in 0..2 {
        assert_shows_something(&Reply::of(outsider.get(&tile)).await);
        assert_bytes(&Reply::of(outsider.get(&download)).await, image);
    }

    let whole = admin.share(&folder, json!({"target_type": "collection", "permission": "download"})).await;
    let archive = outsider.get(&format!("{}/download", text(&whole["url"]))).header("x-share-password", PASSWORD);
    let mut archive = zip::ZipArchive::new(Cursor::new(Reply::of(archive).await.body)).unwrap();
    for (name, bytes) in files {
        let mut unpacked = Vec::new();
        archive.by_name(name).unwrap().read_to_end(&mut unpacked).unwrap();
        assert!(unpacked == bytes, "{name}");
    }

    admin.op("share.link.revoke", json!({"link_id": link["id"]})).await;
    for url in [&tile, &tile, &download, &download] {
        assert_eq!(Reply::of(outsider.get(url)).await.status, 401);
    }
    [text(&link["token"]), text(&grant), upload_url.rsplit('/').next().unwrap()].map(String::from)
}

#[tokio::test]
async fn no_request_fails_while_instances_behind_nginx_are_restarted() {
    let (bucket, port) = (Bucket::new().await, free_port());
    let outsider = Caller { base_url: format!("http://127.0.0.1:{port}"), credential: None };
    let public_url = format!("{}/share", outsider.base_url);
    let site = Site::on_postgres().await.with_bucket(&bucket).with("POSTERN_PUBLIC_URL", &public_url);
    let site = site.with("POSTERN_TRUSTED_PROXIES", "127.0.0.1").initialised().await;
    let mut instances = site.start_two().await;
    let nginx = Nginx::start(port, &instances).await;
    let admin = Caller { base_url: public_url, credential: None }.with(&site.first["token"]);

    let (image, finished, done) = (postern_raster::sample_geotiff(), RefCell::new(Vec::new()), Cell::new(false));
    let user = async |_| {
        while !done.get() {
            let secrets = share_view_download_revoke(&site, &admin, &outsider, &image).await;
            finished.borrow_mut().push(secrets);
        }
    };
    // A POST is what nginx does not repeat, so a steady stream of them finds any gap in a stop.
    let poster = async |_| {
        while !done.get() {
            admin.op("auth.whoami", json!({})).await;
        }
    };
    let restart = async {
        for turn in 0..RESTARTS {
            let before = finished.borrow().len();
            wait_until("another run is through", async || finished.borrow().len() > before).await;
            instances[turn % 2].stop().await;
            instances[turn % 2].start_again().await;
        }
        done.set(true);
    };
    tokio::join!(join_all((0..2).map(user)), join_all((0..4).map(poster)), restart);

    instances[0].stop().await;
    let (usage, finished) = (site.usage(&admin).await, finished.into_inner());
    let runs = finished.len();
    assert_eq!([&usage["views"], &usage["tiles"], &usage["downloads"]], [runs, 2 * runs, 2 * runs]);
    let logs = [nginx.log("postern.log"), nginx.log("errors.log"), instances[0].log(), instances[1].log()];
    assert!(instances.iter().all(|instance| logs[0].contains(&format!(":{} ", instance.port))));
    assert!(finished.iter().flatten().all(|secret| !logs.iter().any(|log| log.contains(secret))));
}
