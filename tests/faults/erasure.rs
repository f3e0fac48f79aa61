//! Erasing through a crash, on every instance, and beside a backup.

use crate::rig::bucket::Bucket;
use crate::rig::proxy::Line;
use crate::rig::tiles::{central_tile, noisy_geotiff};
use crate::rig::*;

#[tokio::test]
async fn an_erasure_that_a_crash_cuts_short_is_finished_and_every_instance_forgets() {
    let bucket = Bucket::new().await;
    let site = Site::on_postgres().await.with_bucket(&bucket).initialised().await;
    let [mut one, other] = site.start_two().await;
    let link = site.share(&one.admin, "a.tif", &noisy_geotiff(), json!({})).await;
    let tile = central_tile(&other.admin.op("share.tilejson", opening(&link, json!({}))).await, 0);
    assert_eq!(Reply::of(other.admin.get(&tile)).await.status, 200);
    let cached = async |cache: &str| other.metric(&format!("postern_cache_bytes{{cache=\"{cache}\"}}")).await;
    assert!(cached("tiles").await > 0.0 && cached("blocks").await > 0.0);

    bucket.proxy.set(Line::Down);
    one.admin.op("items.purge", json!({"item_id": link["target_id"]})).await;
    Reply::of(other.admin.get(&tile)).await.refused(404, "not_found");
    wait_until("the erasing has begun", async || site.count("jobs WHERE attempts > 0").await > 0).await;
    one.kill();
    bucket.proxy.set(Line::Up);
    wait_until("the files are gone", async || bucket.keys().await.is_empty()).await;
    wait_until("the caches are empty", async || cached("tiles").await + cached("blocks").await == 0.0).await;
    assert_eq!(site.count("assets").await, 0);
}

#[tokio::test]
async fn a_backup_beside_purges_succeeds_and_holds_each_item_whole_or_not_at_all() {
    let site = Site::on_sqlite().initialised().await;
    let instance = site.start().await;
    let mut links = Vec::new();
    for seed in 0..40 {
        links.push(site.share(&instance.admin, "a.bin", &noise(seed, 2 << 20), json!({})).await);
    }
    let folder = site.folder.path().join("backup");
    let purge = async {
        wait_until("the snapshot is taken", async || folder.join("blobs/objects").exists()).await;
        for link in links[1..].iter().rev() {
            instance.admin.op("items.purge", json!({"item_id": link["target_id"]})).await;
        }
    };
    let arguments = ["backup", folder.to_str().unwrap()];
    tokio::join!(site.succeeds(&arguments), purge);

    let mut copy = Site::on_sqlite();
    copy.first = site.first.clone();
    copy.succeeds(&["restore", folder.to_str().unwrap()]).await;
    let restored = copy.start().await;
    for (seed, link) in (0..).zip(&links) {
        let download = restored.admin.call("share.download", opening(link, json!({}))).await;
        if seed == 0 || download.status != 404 {
            assert_bytes(&download, &noise(seed, 2 << 20));
        }
    }
}
