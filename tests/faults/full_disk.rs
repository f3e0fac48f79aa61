//! A disk that fills up: a small tmpfs, in a mount namespace of the instance's own so that it needs no privileges.

use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::PathBuf;

use reqwest::Method;

use crate::rig::tiles::{assert_shows_something, central_tile, noisy_geotiff};
use crate::rig::*;

const MOUNT_THEN_RUN: &str = r#"mount -t tmpfs -o size=24m tmpfs "$POSTERN_DATA_DIR" && exec "$@""#;

async fn on_a_small_disk() -> (Site, Instance) {
    let mut site = Site::on_sqlite();
    std::fs::create_dir(site.data_dir()).unwrap();
    let command = site.command(&["unshare", "--map-root-user", "--mount", "sh", "-c", MOUNT_THEN_RUN, "sh"]);
    let mut instance = Instance::launch(command, &Value::Null);
    instance.serving().await;
    wait_until("credentials are printed", async || instance.printed().ends_with('\n')).await;
    site.first = serde_json::from_str(&instance.printed()).unwrap();
    instance.admin = instance.admin.with(&site.first["token"]);
    (site, instance)
}

/// Returns the file that takes up the rest of the disk.
fn fill(site: &Site, instance: &Instance) -> PathBuf {
    let path = instance.in_proc(&format!("root{}/ballast", site.data_dir().display()));
    assert_eq!(File::create(&path).unwrap().write_all(&vec![0; 32 << 20]).unwrap_err().kind(), ErrorKind::StorageFull);
    path
}

#[tokio::test]
async fn a_full_disk_refuses_what_it_cannot_record_and_needs_no_restart() {
    let (site, instance) = on_a_small_disk().await;
    let admin = &instance.admin;
    let link = site.share(admin, "a.txt", b"words", json!({"max_views": 5})).await;
    let grant = admin.op("share.access", opening(&link, json!({}))).await["grant"].take();
    let image = site.share(admin, "survey.tif", &noisy_geotiff(), json!({})).await;
    let tile_url = central_tile(&admin.op("share.tilejson", opening(&image, json!({}))).await, 0);
    let (_, url) = site.begin_upload(admin, "b.txt").await;
    let writes = [
        ("share.access", opening(&link, json!({}))),
        ("share.download", json!({"grant": grant})),
        ("share.link.create", link_terms(&link["target_id"], json!({}))),
    ];

    let ballast = fill(&site, &instance);
    for (op, input) in &writes {
        assert_unavailable(&admin.call(op, input.clone()).await, "storage_full");
    }
    assert_unavailable(&Reply::of(admin.request(Method::PUT, &url).body("words")).await, "storage_full");
    assert_unavailable(&instance.readiness().await, "storage_full");
    assert_shows_something(&Reply::of(admin.get(&tile_url)).await);
    assert_eq!(admin.op("share.link.get", json!({"link_id": link["id"]})).await["access_count"], 1);

    std::fs::remove_file(ballast).unwrap();
    instance.ready().await;
    Reply::of(admin.request(Method::PUT, &url).body("words")).await.ok();
    for (op, input) in writes {
        assert_eq!(admin.call(op, input).await.status, 200, "{op}");
    }
    let usage = site.usage(admin).await;
    assert_eq!([&usage["views"], &usage["tiles"], &usage["downloads"]], [2, 1, 1]);
}

#[tokio::test]
async fn access_can_be_ended_on_a_full_disk() {
    let (site, instance) = on_a_small_disk().await;
    let admin = &instance.admin;
    let (one, other) = tokio::join!(site.share(admin, "a", b"a", json!({})), site.share(admin, "b", b"b", json!({})));
    let key = admin.op("api_keys.create", json!({"name": "script", "permissions": ["auth:read"]})).await;
    fill(&site, &instance);
    assert_unavailable(&admin.call("projects.create", json!({"name": "New"})).await, "storage_full");
    // Its first use cannot be recorded, which must not fail the call.
    admin.with(&key["key"]).op("auth.whoami", json!({})).await;
    for (op, input) in [
        ("share.link.revoke", json!({"link_id": one["id"]})),
        ("items.delete", json!({"item_id": other["target_id"]})),
        ("api_keys.revoke", json!({"key_id": key["id"]})),
    ] {
        // As the SDKs send it.
        Reply::of(admin.post(op, input).header("idempotency-key", op)).await.ok();
    }
    admin.call("share.tilejson", opening(&one, json!({}))).await.refused(401, "invalid_share_link");
    admin.call("share.tilejson", opening(&other, json!({}))).await.refused(404, "not_found");
    admin.with(&key["key"]).call("auth.whoami", json!({})).await.refused(401, "invalid_credential");
}

#[tokio::test]
async fn the_limit_on_wrong_passwords_holds_on_a_full_disk() {
    let (site, instance) = on_a_small_disk().await;
    let link = site.share(&instance.admin, "a.txt", b"words", json!({})).await;
    fill(&site, &instance);
    let attempt = async |password: &str| {
        instance.admin.call("share.link.validate", opening(&link, json!({"password": password}))).await
    };
    for n in 0..10 {
        assert!([401, 503].contains(&attempt(&format!("guess-number-{n}")).await.status));
    }
    attempt(PASSWORD).await.refused(429, "too_many_attempts");
}

#[tokio::test]
async fn an_upload_that_does_not_fit_gives_its_room_back() {
    let (site, instance) = on_a_small_disk().await;
    let (_, url) = site.begin_upload(&instance.admin, "large.bin").await;
    // The disk fills up with the last part, or long before it.
    for mib in [24, 60] {
        let reply = Reply::of(instance.admin.request(Method::PUT, &url).body(noise(1, mib << 20))).await;
        assert_unavailable(&reply, "storage_full");
        instance.ready().await;
    }
    let file = noise(2, 16 << 20);
    let link = site.share(&instance.admin, "fits.bin", &file, json!({})).await;
    assert_bytes(&instance.admin.call("share.download", opening(&link, json!({}))).await, &file);
}
