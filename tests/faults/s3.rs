//! Files in a bucket: uploads in parts, retries, outages, and files that are registered where they lie.

use reqwest::Method;
use tokio::io::AsyncWriteExt;

use crate::rig::bucket::Bucket;
use crate::rig::proxy::Line;
use crate::rig::socket::Socket;
use crate::rig::*;

async fn on_s3() -> (Bucket, Site, Instance) {
    let bucket = Bucket::new().await;
    let site = Site::on_postgres().await.with_bucket(&bucket).initialised().await;
    let instance = site.start().await;
    (bucket, site, instance)
}

async fn download(instance: &Instance, link: &Value) -> Reply {
    instance.admin.call("share.download", opening(link, json!({}))).await
}

#[tokio::test]
async fn a_large_file_goes_up_in_parts_and_a_range_of_it_costs_one_request() {
    let (bucket, site, instance) = on_s3().await;
    let file = noise(1, 12 << 20);
    let link = site.share(&instance.admin, "large.bin", &file, json!({})).await;
    assert_eq!(bucket.proxy.take_requests().iter().filter(|request| request.head.contains("partnumber=")).count(), 3);
    assert_eq!((bucket.keys().await.len(), site.stored_files().len()), (1, 0));

    let ranged = instance.admin.post("share.download", opening(&link, json!({})));
    assert_bytes(&Reply::of(ranged.header("range", "bytes=5242000-5243999")).await, &file[5_242_000..5_244_000]);
    let requests = bucket.proxy.take_requests();
    assert!(requests.len() == 1 && requests[0].head.contains("range: bytes=5242000-5243999"), "{requests:?}");
    assert_bytes(&download(&instance, &link).await, &file);
}

#[tokio::test]
async fn an_empty_file_can_be_shared() {
    let (_bucket, site, instance) = on_s3().await;
    let link = site.share(&instance.admin, "empty.txt", b"", json!({})).await;
    assert_bytes(&download(&instance, &link).await, b"");
}

#[tokio::test]
async fn an_upload_that_breaks_off_leaves_no_parts() {
    let (bucket, site, instance) = on_s3().await;
    let (_, url) = site.begin_upload(&instance.admin, "cut.bin").await;
    let mut cut = Socket::announcing(&instance, "PUT", &url, 32 << 20).await;
    cut.0.write_all(&noise(1, 7 << 20)).await.unwrap();
    wait_until("the upload has begun", async || bucket.unfinished_uploads().await.len() == 1).await;
    drop(cut);
    wait_until("it is aborted", async || bucket.unfinished_uploads().await.is_empty()).await;
    assert!(bucket.keys().await.is_empty());
}

#[tokio::test]
async fn refusals_and_broken_answers_of_the_bucket_are_retried() {
    let (bucket, site, instance) = on_s3().await;
    let file = noise(2, 30 << 20);
    bucket.proxy.script().refusals = 2;
    let link = site.share(&instance.admin, "a.bin", &file, json!({})).await;
    assert_eq!(std::mem::replace(&mut bucket.proxy.script().refusals, 2), 0);
    // More breaks than one request is retried.
    bucket.proxy.script().broken_answers = 7;
    assert_bytes(&download(&instance, &link).await, &file);
    let script = bucket.proxy.script();
    assert_eq!((script.refusals, script.broken_answers), (0, 0));
}

async fn refuses_then_recovers(fault: Line) {
    let (bucket, site, instance) = on_s3().await;
    let admin = &instance.admin;
    let link = site.share(admin, "a.txt", b"words", json!({"max_downloads": 1})).await;
    let (upload_id, url) = site.begin_upload(admin, "b.bin").await;
    let put = async |length| Reply::of(admin.request(Method::PUT, &url).body(noise(3, length))).await;

    bucket.proxy.set(fault);
    let (fetched, small, in_parts, readiness) =
        tokio::join!(download(&instance, &link), put(10), put(6 << 20), instance.readiness());
    for reply in [fetched, small, in_parts, readiness] {
        assert_unavailable(&reply, "storage_unavailable");
    }
    admin.op("share.link.validate", opening(&link, json!({}))).await;

    bucket.proxy.set(Line::Up);
    instance.ready().await;
    // The refused download has not used up the only one.
    assert_bytes(&download(&instance, &link).await, b"words");
    put(10).await.ok();
    admin.op("uploads.complete", json!({"upload_id": upload_id})).await;
}

#[tokio::test]
async fn a_bucket_that_is_down_is_a_503_and_needs_no_restart() {
    refuses_then_recovers(Line::Down).await;
}

#[tokio::test]
async fn a_bucket_that_goes_silent_is_a_503_and_needs_no_restart() {
    refuses_then_recovers(Line::Silent).await;
}

#[tokio::test]
async fn an_upload_whose_completion_met_an_outage_is_finished_afterwards() {
    let (bucket, site, instance) = on_s3().await;
    let (upload_id, url) = site.begin_upload(&instance.admin, "a.txt").await;
    Reply::of(instance.admin.request(Method::PUT, &url).body("words")).await.ok();
    let upload = json!({"upload_id": upload_id});
    bucket.proxy.set(Line::Down);
    assert_unavailable(&instance.admin.call("uploads.complete", upload.clone()).await, "storage_unavailable");
    assert_eq!(site.count("items").await, 0);
    bucket.proxy.set(Line::Up);
    let complete = async || instance.admin.op("uploads.get", upload.clone()).await["status"] == "complete";
    wait_until("it is complete", complete).await;
    assert_eq!(site.count("items").await, 1);
}

#[tokio::test]
async fn a_file_is_registered_only_under_a_prefix_allowed_for_its_organization() {
    let (bucket, site, instance) = on_s3().await;
    let (admin, operator) = (&instance.admin, instance.admin.with(&site.first["service_key"]));
    for key in ["acme/a.txt", "acme2/a.txt"] {
        bucket.put(key, b"words").await;
    }
    let item_id = site.upload(admin, "own.txt", b"own").await;
    let register =
        async |key: &str| admin.call("items.asset.register", json!({"item_id": item_id, "url": bucket.url(key)})).await;
    let allow = async |caller: &Caller, organization_id: &Value, prefix: &str| {
        let input = json!({"organization_id": organization_id, "prefixes": [bucket.url(prefix)]});
        caller.call("organizations.allow_sources", input).await.status
    };
    let ours = &site.first["organization_id"];
    let other = operator.op("organizations.create", json!({"name": "Other"})).await;
    assert_eq!(allow(&operator, &other["id"], "acme").await, 200);
    assert_eq!(allow(admin, ours, "acme").await, 403);
    bucket.proxy.take_requests();
    register("acme/a.txt").await.refused(403, "source_not_allowed");

    assert_eq!(allow(&operator, ours, "acme").await, 200);
    register("acme2/a.txt").await.refused(403, "source_not_allowed");
    register("acme/../acme2/a.txt").await.invalid("url");
    assert!(bucket.proxy.take_requests().is_empty());
    register("acme/absent.txt").await.invalid("url");
    register("acme/%2E%2E/acme2/a.txt").await.invalid("url");
    assert_eq!(register("acme/a.txt").await.ok()["size"], 5);

    // Postern's own files belong to many organizations, whatever is allowed.
    assert_eq!(allow(&operator, ours, "").await, 200);
    register(&bucket.keys().await[0]).await.refused(403, "source_not_allowed");
}

#[tokio::test]
async fn a_registered_file_is_served_in_place_until_it_changes() {
    let (bucket, site, instance) = on_s3().await;
    let (admin, key) = (&instance.admin, "acme/Größe 1+1 #2.txt");
    bucket.put("acme/Gr%C3%B6%C3%9Fe%201%2B1%20%232.txt", b"words").await;
    let item_id = site.register(admin, &bucket, key).await;
    let link = admin.share(&item_id, json!({"permission": "download"})).await;
    assert_bytes(&download(&instance, &link).await, b"words");
    assert!(bucket.keys().await.is_empty());
    bucket.put("acme/Gr%C3%B6%C3%9Fe%201%2B1%20%232.txt", b"other").await;
    download(&instance, &link).await.refused(409, "source_changed");
}

#[tokio::test]
async fn a_registered_file_that_is_deleted_is_no_outage() {
    let (bucket, site, instance) = on_s3().await;
    bucket.put("acme/a.tif", &tiles::noisy_geotiff()).await;
    let item_id = site.register(&instance.admin, &bucket, "acme/a.tif").await;
    let link = instance.admin.share(&item_id, json!({"permission": "download"})).await;
    let map = instance.admin.op("share.tilejson", opening(&link, json!({}))).await;
    bucket.delete("acme/a.tif").await;

    // Another instance has none of the image in its caches.
    let fresh = site.start().await;
    let tile = Reply::of(fresh.admin.get(&tiles::central_tile(&map, 0))).await;
    for reply in [download(&instance, &link).await, tile] {
        reply.refused(409, "source_missing");
        assert!(!String::from_utf8_lossy(&reply.body).contains("acme"));
    }
    instance.readiness().await.ok();
}
