//! What nobody owns any more is removed, and nothing else. Records are aged in the database; a start sweeps.

use reqwest::Method;
use tokio::io::AsyncWriteExt;

use crate::rig::bucket::Bucket;
use crate::rig::socket::Socket;
use crate::rig::*;

const TWO_DAYS_IN_MICROSECONDS: u64 = 2 * 86_400 * 1_000_000;

async fn age(site: &Site, table: &str, column: &str) {
    site.sql(&format!("UPDATE {table} SET {column} = {column} - {TWO_DAYS_IN_MICROSECONDS}")).await;
}

async fn abandon_an_upload(site: &Site, instance: &Instance) -> Value {
    let (id, url) = site.begin_upload(&instance.admin, "abandoned.txt").await;
    Reply::of(instance.admin.request(Method::PUT, &url).body("abandoned")).await.ok();
    id
}

#[tokio::test]
async fn abandoned_uploads_and_files_cut_short_by_a_crash_are_removed() {
    let site = Site::on_sqlite().initialised().await;
    let mut instance = site.start().await;
    let link = site.share(&instance.admin, "kept.txt", b"kept", json!({})).await;
    let abandoned = abandon_an_upload(&site, &instance).await;
    let (_, url) = site.begin_upload(&instance.admin, "cut.bin").await;
    let mut cut = Socket::announcing(&instance, "PUT", &url, 32 << 20).await;
    cut.0.write_all(&noise(1, 12 << 20)).await.unwrap();
    wait_until("part of it is on disk", async || site.stored_files().len() == 3).await;
    instance.kill();

    age(&site, "uploads", "updated_at").await;
    age(&site, "jobs", "due_at").await;
    let left_by_a_crash = site.data_dir().join("scratch/pyramid");
    std::fs::write(&left_by_a_crash, "pixels").unwrap();
    instance.start_again().await;
    wait_until("only the item's file is left", async || site.stored_files().len() == 1).await;
    assert!(!left_by_a_crash.exists());
    assert_eq!(instance.admin.op("uploads.get", json!({"upload_id": abandoned})).await["status"], "failed");
    assert_bytes(&instance.admin.call("share.download", opening(&link, json!({}))).await, b"kept");
}

#[tokio::test]
async fn abandoned_uploads_are_removed_from_a_bucket_and_recent_ones_stay() {
    let bucket = Bucket::new().await;
    let site = Site::on_postgres().await.with_bucket(&bucket).initialised().await;
    let instance = site.start().await;
    abandon_an_upload(&site, &instance).await;
    age(&site, "uploads", "updated_at").await;
    let recent = abandon_an_upload(&site, &instance).await;

    let _sweepers = site.start_two().await;
    wait_until("one file is left", async || bucket.keys().await.len() == 1).await;
    let item = instance.admin.op("uploads.complete", json!({"upload_id": recent})).await["items"][0].take();
    let link = instance.admin.share(&item["id"], json!({"permission": "download"})).await;
    assert_bytes(&instance.admin.call("share.download", opening(&link, json!({}))).await, b"abandoned");
}

#[tokio::test]
async fn expired_records_are_removed_even_while_file_storage_is_down() {
    let bucket = Bucket::new().await;
    for site in [Site::on_sqlite(), Site::on_postgres().await] {
        bucket.proxy.set(proxy::Line::Up);
        let site = site.with_bucket(&bucket).with("POSTERN_RATE_LIMITS", "on").initialised().await;
        let mut instance = site.start().await;
        let admin = instance.admin.clone();
        let terms = link_terms(&site.upload(&admin, "a.txt", b"words").await, json!({"permission": "download"}));
        let link = Reply::of(admin.post("share.link.create", terms).header("idempotency-key", "one")).await.ok();
        let grant = admin.op("share.access", opening(&link, json!({}))).await["grant"].take();
        assert_bytes(&admin.call("share.download", json!({"grant": grant})).await, b"words");
        abandon_an_upload(&site, &instance).await;
        instance.stop().await;

        age(&site, "uploads", "updated_at").await;
        let expiring = [("replays", "expires_at"), ("traffic", "ends_at"), ("visit_downloads", "expires_at")];
        for (table, column) in expiring {
            assert!(site.count(table).await > 0, "{table}");
            age(&site, table, column).await;
        }
        bucket.proxy.set(proxy::Line::Down);
        instance.start_again().await;
        for (table, _) in expiring {
            wait_until(&format!("{table} is empty"), async || site.count(table).await == 0).await;
        }
        admin.op("share.link.validate", opening(&link, json!({}))).await;
    }
}
