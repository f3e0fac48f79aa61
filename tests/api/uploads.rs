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

fn stored_files(folder: &std::path::Path) -> usize {
    let count = |path: std::path::PathBuf| if path.is_dir() { stored_files(&path) } else { 1 };
    folder.read_dir().unwrap().map(|entry| count(entry.unwrap().path())).sum()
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
    service.server.instance.kernel.host().sweep().await.unwrap();
    assert_eq!(service.admin.op("uploads.get", abandoned).await["status"], "failed");
    assert_eq!(stored_files(&service.folder.path().join("blobs/objects")), 1);
    assert_eq!(Reply::of(service.route(&link, "download")).await.body, CONTENT);
}
