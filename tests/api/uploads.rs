use crate::harness::*;

/// Starts an upload of `a.txt`. Returns the input that names the upload, and the file's URL.
async fn begin(service: &Service) -> (Value, Value) {
    let upload = json!({"upload_id": service.admin.op("uploads.initiate", service.in_project(json!({}))).await["id"]});
    let mut signed =
        service.admin.op("uploads.signed_url", merged(upload.clone(), json!({"file_name": "a.txt"}))).await;
    (upload, signed["upload_url"].take())
}

async fn put(service: &Service, url: &Value, body: impl Into<reqwest::Body>) -> Reply {
    Reply::of(service.visitor.request(Method::PUT, text(url)).body(body)).await
}

#[tokio::test]
async fn an_upload_completes_once_and_its_url_is_dead_after() {
    let service = Service::start().await;
    let (upload, url) = begin(&service).await;
    service.admin.call("uploads.complete", upload.clone()).await.refused(409, "upload_incomplete");
    put(&service, &url, "first try").await.ok();
    put(&service, &url, CONTENT).await.ok();

    let completed = join_all([(); 3].map(|()| service.admin.op("uploads.complete", upload.clone()))).await;
    assert!(completed.iter().all(|it| it["items"] == completed[0]["items"] && it["id"] == upload["upload_id"]));
    assert_eq!(column(&completed[0]["items"], "name"), ["a.txt"]);
    put(&service, &url, "too late").await.refused(401, "invalid_upload_url");
    service.admin.call("uploads.fail", upload).await.refused(409, "upload_closed");
    assert_eq!(std::fs::read(service.blob_path("a.txt").await).unwrap(), CONTENT);
    assert_eq!(service.admin.op("items.list", service.in_project(json!({}))).await["total"], 1);
}

#[tokio::test]
async fn an_upload_that_nobody_waits_for_completes_by_itself() {
    let service = Service::start().await;
    let (upload, url) = begin(&service).await;
    put(&service, &url, CONTENT).await.ok();
    let at_once = service.admin.op("uploads.complete", merged(upload.clone(), json!({"wait": false}))).await;
    assert_has(&at_once, json!({"status": "processing", "items": []}));
    let done = eventually("the upload completes", async || {
        Some(service.admin.op("uploads.get", upload.clone()).await).filter(|state| state["status"] == "complete")
    });
    let done = done.await;
    assert_eq!(done["progress"], 1.0);
    assert_has(&done["items"][0], json!({"name": "a.txt", "created_by": service.admin_id}));
}

#[tokio::test]
async fn a_file_past_the_limit_is_refused_whether_or_not_it_says_its_length() {
    let service = Service::with(&["--max-upload-bytes", "1000"]).await;
    let (_, url) = begin(&service).await;
    put(&service, &url, patterned(1001)).await.refused(413, "too_large");
    let chunks = futures_util::stream::iter([patterned(600), patterned(401)].map(Ok::<_, std::io::Error>));
    put(&service, &url, reqwest::Body::wrap_stream(chunks)).await.refused(413, "too_large");
    assert_eq!(put(&service, &url, patterned(1000)).await.ok()["size"], 1000);
}

#[tokio::test]
async fn failed_and_abandoned_uploads_leave_no_files() {
    let service = Service::start().await;
    let link = service.download_link(json!({"expires_in_days": 9})).await;
    let ((failed, failed_url), (abandoned, abandoned_url)) = (begin(&service).await, begin(&service).await);
    put(&service, &failed_url, CONTENT).await.ok();
    put(&service, &abandoned_url, CONTENT).await.ok();
    let given_up = service.admin.op("uploads.fail", merged(failed.clone(), json!({"error_message": "No"}))).await;
    assert_has(&given_up, json!({"status": "failed", "error_message": "No"}));
    service.admin.call("uploads.complete", failed).await.refused(409, "upload_closed");

    service.clock.advance(DAY + MINUTE);
    put(&service, &abandoned_url, CONTENT).await.refused(401, "invalid_upload_url");
    service.server.instance.engine.sweep().await.unwrap();
    assert_eq!(service.admin.op("uploads.get", abandoned).await["status"], "failed");
    eventually("only the item's file is left", async || (service.blob_count() == 1).then_some(())).await;
    assert_eq!(Reply::of(service.route(&link, "download")).await.body, CONTENT);
}

#[tokio::test]
async fn a_part_of_a_file_is_not_taken_for_the_whole() {
    let service = Service::start().await;
    let (upload, url) = begin(&service).await;
    let part = service.visitor.request(Method::PUT, text(&url)).header("content-range", "bytes 6-9/10").body("6789");
    Reply::of(part).await.refused(400, "partial_put");
    service.admin.call("uploads.complete", upload).await.refused(409, "upload_incomplete");
}

/// An upload that is left to be processed, after `spoil` has had its stored file.
async fn spoilt(service: &Service, spoil: impl Fn(&std::path::Path)) -> Value {
    let (upload, url) = begin(service).await;
    put(service, &url, CONTENT).await.ok();
    let locations = service
        .sql(&format!("SELECT location FROM upload_files WHERE upload_id = '{}'", text(&upload["upload_id"])))
        .await;
    spoil(&service.folder.path().join("blobs").join(&locations[0]));
    service.admin.op("uploads.complete", merged(upload.clone(), json!({"wait": false}))).await;
    upload
}

async fn reaches(caller: &Caller, upload: &Value, status: &str) -> Value {
    eventually(status, async || {
        Some(caller.op("uploads.get", upload.clone()).await).filter(|it| it["status"] == status)
    })
    .await
}

#[tokio::test]
async fn an_upload_whose_file_is_lost_fails_and_says_so() {
    let service = Service::start().await;
    let upload = spoilt(&service, |file| std::fs::remove_file(file).unwrap()).await;
    assert!(text(&reaches(&service.admin, &upload, "failed").await["error_message"]).contains("\"a.txt\""));
}

#[tokio::test]
async fn stuck_uploads_hold_up_no_other_organization_and_fail_within_a_day() {
    let service = Service::with(&["--rate-limits", "off"]).await;
    let mut stuck = Vec::new();
    for _ in 0..20 {
        // A file that is too short looks like an outage, which is tried again.
        stuck.push(spoilt(&service, |file| std::fs::write(file, "").unwrap()).await);
    }
    let (stranger, theirs) = service.stranger().await;
    let upload =
        json!({"upload_id": stranger.op("uploads.initiate", json!({"project_id": theirs["project_id"]})).await["id"]});
    let signed = stranger.op("uploads.signed_url", merged(upload.clone(), json!({"file_name": "b.txt"}))).await;
    put(&service, &signed["upload_url"], CONTENT).await.ok();
    stranger.op("uploads.complete", merged(upload.clone(), json!({"wait": false}))).await;
    reaches(&stranger, &upload, "complete").await;

    let waiting = "SELECT id FROM jobs WHERE kind = 'process_upload' AND status = 'queued' AND error IS NOT NULL";
    eventually("each has been tried", async || (service.sql(waiting).await.len() == 20).then_some(())).await;
    service.clock.advance(DAY + MINUTE);
    for upload in &stuck {
        reaches(&service.admin, upload, "failed").await;
    }
    assert!(holds(&service.metrics(&service.admin).await.body, "postern_failed_jobs{queue=\"uploads\"} 20"));
}

#[tokio::test]
async fn an_attempt_that_fails_leaves_no_pyramid_behind() {
    let service = Service::start().await;
    let (upload, url) = begin(&service).await;
    put(&service, &url, postern_raster::synth::GeoTiff::new(8, 8).rgb(|_, _| [1; 3])).await.ok();
    let signed = service.admin.op("uploads.signed_url", merged(upload.clone(), json!({"file_name": "b.txt"}))).await;
    put(&service, &signed["upload_url"], CONTENT).await.ok();
    let blobs = service.folder.path().join("blobs");
    std::fs::write(
        blobs.join(&service.sql("SELECT location FROM upload_files WHERE file_name = 'b.txt'").await[0]),
        "",
    )
    .unwrap();
    for _ in 0..3 {
        service.admin.call("uploads.complete", upload.clone()).await.refused(503, "storage_unavailable");
    }
    eventually("only the two files are left", async || (service.blob_count() == 2).then_some(())).await;
}
