//! What tiles cost in requests to a bucket, and what becomes of them when it is down.

use std::collections::HashSet;
use std::time::Duration;

use futures_util::future::join_all;

use crate::rig::bucket::Bucket;
use crate::rig::proxy::Line;
use crate::rig::tiles::{assert_shows_something, central_tile, noisy_geotiff};
use crate::rig::*;

async fn tilejson(instance: &Instance, item_id: &Value) -> Value {
    let link = instance.admin.share(item_id, json!({})).await;
    instance.admin.op("share.tilejson", opening(&link, json!({}))).await
}

#[tokio::test]
async fn a_tile_of_a_warm_image_costs_one_round_of_merged_ranges() {
    let bucket = Bucket::new().await;
    let site = Site::on_postgres().await.with_bucket(&bucket).with("POSTERN_TILE_CACHE_MB", 0);
    let site = site.with("POSTERN_BLOCK_CACHE_MB", 0).initialised().await;
    let instance = site.start().await;
    let image = noisy_geotiff();
    bucket.put("acme/survey.tif", &image).await;
    let uploaded = site.upload(&instance.admin, "survey.tif", &image).await;
    let registered = site.register(&instance.admin, &bucket, "acme/survey.tif").await;

    for item_id in [uploaded, registered] {
        let map = tilejson(&instance, &item_id).await;
        // Long enough for all requests of one round to be sent before the first is answered.
        bucket.proxy.script().delay = Duration::from_secs(1);
        for zoomed_out in [0, 1, 3] {
            bucket.proxy.take_requests();
            assert_shows_something(&Reply::of(instance.admin.get(&central_tile(&map, zoomed_out))).await);
            let requests = bucket.proxy.take_requests();
            assert_eq!(requests.iter().map(|request| request.round).collect::<HashSet<_>>().len(), 1, "{requests:#?}");
            assert!(requests.len() <= 6, "{requests:#?}");
            assert!(requests.iter().all(|request| request.head.contains("range: bytes=")), "{requests:#?}");
        }
        bucket.proxy.script().delay = Duration::ZERO;
    }
}

#[tokio::test]
async fn tiles_from_a_bucket_equal_those_from_a_disk_and_an_outage_is_not_cached() {
    let bucket = Bucket::new().await;
    let (image, mut maps) = (noisy_geotiff(), Vec::new());
    for site in [Site::on_sqlite(), Site::on_sqlite().with_bucket(&bucket)] {
        let site = site.initialised().await;
        let instance = site.start().await;
        let map = tilejson(&instance, &site.upload(&instance.admin, "survey.tif", &image).await).await;
        maps.push((instance, map, site));
    }
    let tile = async |place: usize, zoomed_out| {
        let (instance, map, _) = &maps[place];
        Reply::of(instance.admin.get(&central_tile(map, zoomed_out))).await
    };
    assert_bytes(&tile(1, 0).await, &tile(0, 0).await.body);

    bucket.proxy.set(Line::Down);
    assert_shows_something(&tile(1, 0).await);
    assert_unavailable(&tile(1, 3).await, "storage_unavailable");
    bucket.proxy.set(Line::Up);
    assert_bytes(&tile(1, 3).await, &tile(0, 3).await.body);
}

#[tokio::test]
async fn a_style_that_reads_pixels_for_its_stretch_works_from_a_bucket() {
    let bucket = Bucket::new().await;
    let site = Site::on_sqlite().with_bucket(&bucket).initialised().await;
    let instance = site.start().await;
    let item_id = site.upload(&instance.admin, "survey.tif", &noisy_geotiff()).await;
    let profile = json!({"item_id": item_id, "name": "sum", "type": "expression", "config": {"expression": "b1 + b1"}});
    instance.admin.op("visualization.profile.create", profile).await;
    let map = instance.admin.op("items.tile.tilejson", json!({"item_id": item_id, "profile": "sum"})).await;
    assert!(map["color_legend"]["low"].as_f64().unwrap() < map["color_legend"]["high"].as_f64().unwrap());
    assert_shows_something(&Reply::of(instance.admin.get(&central_tile(&map, 0))).await);
}

#[tokio::test]
async fn tiles_do_not_queue_up_behind_a_silent_bucket() {
    let bucket = Bucket::new().await;
    let site = Site::on_sqlite().with_bucket(&bucket).with("POSTERN_BLOCK_CACHE_MB", 0).initialised().await;
    let instance = site.start().await;
    let item_id = site.upload(&instance.admin, "survey.tif", &noisy_geotiff()).await;
    let url = central_tile(&tilejson(&instance, &item_id).await, 0);
    let [_, y, x, z] = url.rsplit(['/', '.']).take(4).map(|it| it.parse().unwrap_or(0)).collect::<Vec<u64>>()[..]
    else {
        panic!("{url}")
    };
    // Four levels in, the same ground is 256 tiles.
    let tile = |n: u64| {
        let inner = format!("/{}/{}/{}.", z + 4, 16 * x + n % 16, 16 * y + n / 16);
        Reply::of(instance.admin.get(&url.replace(&format!("/{z}/{x}/{y}."), &inner)))
    };

    bucket.proxy.set(Line::Silent);
    let replies = tokio::time::timeout(PATIENCE, join_all((0..256).map(tile))).await.expect("all are answered");
    assert_eq!(count_status(&replies, 503), 256);
    bucket.proxy.set(Line::Up);
    wait_until("tiles are back", async || tile(0).await.status == 200).await;
}

#[tokio::test]
async fn a_cached_tile_is_refused_after_a_revocation_elsewhere_and_while_the_database_is_down() {
    let bucket = Bucket::new().await;
    let (site, database) =
        Site::on_postgres().await.with_bucket(&bucket).initialised().await.with_database_proxy().await;
    let [here, there] = site.start_two().await;
    let link = site.share(&here.admin, "survey.tif", &noisy_geotiff(), json!({})).await;
    let url = central_tile(&here.admin.op("share.tilejson", opening(&link, json!({}))).await, 0);
    let tile = async || Reply::of(there.admin.get(&url)).await;
    assert_shows_something(&tile().await);
    assert_shows_something(&tile().await);
    assert_eq!(there.metric(r#"postern_cache_hits_total{cache="tiles"}"#).await, 1.0);

    database.set(Line::Down);
    assert_unavailable(&tile().await, "store_unavailable");
    database.come_back().await;
    wait_until("the tile is back", async || tile().await.status == 200).await;
    here.admin.op("share.link.revoke", json!({"link_id": link["id"]})).await;
    tile().await.refused(401, "invalid_share_link");
}
