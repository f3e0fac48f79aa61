//! Answers whose size users choose take bounded memory, however many ask at once.

use futures_util::future::join_all;
use reqwest::Method;

use crate::rig::bucket::Bucket;
use crate::rig::*;

#[tokio::test]
async fn a_report_of_millions_of_values_is_stored_and_shown_in_little_memory() {
    let site = Site::on_sqlite().initialised().await;
    let instance = site.start().await;
    let row = format!("[{}]", ["17"; 50].join(","));
    let report = format!("[{}]", vec![row; 45_000].join(","));
    let terms = json!({"project_id": site.first["project_id"], "password": PASSWORD, "expires_in_days": 1,
                       "permission": "download", "content": {"kind": "report_run", "body": "BODY"}});
    let request = instance.admin.post("share.content.create", json!({}));
    let link = Reply::of(request.body(terms.to_string().replace("\"BODY\"", &report)).header("idempotency-key", "one"))
        .await
        .ok();

    let ask = |op| instance.admin.call(op, opening(&link, json!({})));
    for reply in join_all(["share.access", "share.download"].repeat(12).into_iter().map(ask)).await {
        assert!(reply.status == 200 && reply.body.len() > report.len());
    }
    assert!(instance.peak_memory_mib() < 256, "{} MiB", instance.peak_memory_mib());
}

#[tokio::test]
async fn ranges_of_a_zip_of_10000_files_share_one_layout() {
    let site = Site::on_sqlite().initialised().await;
    let instance = site.start().await;
    let (admin, project_id) = (&instance.admin, &site.first["project_id"]);
    let folder = admin.op("collections.create", json!({"project_id": project_id, "name": "Survey"})).await["id"].take();
    let start = json!({"project_id": project_id, "target_collection_id": folder});
    let upload_id = admin.op("uploads.initiate", start).await["id"].take();
    let signed = admin.op("uploads.signed_url", json!({"upload_id": upload_id, "file_name": "IMG"})).await;
    Reply::of(admin.request(Method::PUT, text(&signed["upload_url"])).body("photo")).await.ok();
    // Sending each would take minutes.
    site.sql(
        "WITH RECURSIVE copies (n) AS (SELECT 2 UNION ALL SELECT n + 1 FROM copies WHERE n < 10000)
         INSERT INTO upload_files (id, upload_id, ticket_hash, file_name, content_type, location, size, crc32)
         SELECT id || n, upload_id, randomblob(32), file_name || n, content_type, location, size, crc32 FROM upload_files, copies",
    )
    .await;
    let completed = admin.op("uploads.complete", json!({"upload_id": upload_id})).await;
    assert_eq!(completed["items"].as_array().unwrap().len(), 10_000);
    let link = admin.share(&folder, json!({"target_type": "collection", "permission": "download"})).await;
    let grant = admin.op("share.access", opening(&link, json!({}))).await["grant"].take();

    let url = format!("{}/download?grant={}", text(&link["url"]), text(&grant));
    let piece = |place: usize| Reply::of(admin.get(&url).header("range", format!("bytes={place}-{place}")));
    let pieces = join_all((0..64).map(piece)).await;
    assert_eq!((count_status(&pieces, 206), &pieces[0].body[..], &pieces[1].body[..]), (64, &b"P"[..], &b"K"[..]));
    assert!(instance.peak_memory_mib() < 256, "{} MiB", instance.peak_memory_mib());
}

#[tokio::test]
async fn registered_files_are_read_for_a_zips_checksums_once_and_never_for_a_head() {
    let bucket = Bucket::new().await;
    let site = Site::on_sqlite().with_bucket(&bucket).initialised().await;
    let instance = site.start().await;
    let admin = &instance.admin;
    for name in ["a.bin", "b.bin"] {
        bucket.put(name, &noise(1, 100_000)).await;
    }
    let item_id = site.register(admin, &bucket, "a.bin").await;
    admin.op("items.asset.register", json!({"item_id": item_id, "url": bucket.url("b.bin")})).await;
    let link = admin.share(&item_id, json!({"permission": "download"})).await;
    let ask = |method| {
        admin.request(method, &format!("{}/download", text(&link["url"]))).header("x-share-password", PASSWORD)
    };
    let reads = || bucket.proxy.take_requests().iter().filter(|request| request.head.contains(".bin")).count();

    reads();
    let head = Reply::of(ask(Method::HEAD)).await;
    assert_eq!((head.status, reads()), (200, 0));
    for wanted in [2, 0] {
        assert_eq!((Reply::of(ask(Method::GET).header("range", "bytes=-22")).await.status, reads()), (206, wanted));
    }
    let whole = Reply::of(ask(Method::GET)).await;
    assert_eq!(
        (whole.header("etag"), &*whole.body.len().to_string()),
        (head.header("etag"), head.header("content-length"))
    );
}
