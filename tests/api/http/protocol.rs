//! Bodies, errors and the routes beside the operations.

use crate::harness::*;

async fn post_bytes(service: &Service, op: &str, body: impl Into<reqwest::Body>) -> Reply {
    Reply::of(service.admin.post(op, json!({})).body(body)).await
}

#[tokio::test]
async fn an_error_is_a_problem_document() {
    let service = Service::start().await;
    let reply = post_bytes(&service, "auth.whoami", "{\"password\": \"hunter2hunter2").await;
    reply.refused(400, "invalid_json");
    assert_has(
        &reply.json(),
        json!({"type": "urn:postern:problem:invalid_json", "title": "Bad Request", "status": 400}),
    );
    assert!(reply.json()["detail"].is_string() && !holds(&reply.body, "hunter2"));

    let missing = json!([{"loc": ["body", "link_id"], "msg": "Field required", "type": "missing"}]);
    assert_eq!(post_bytes(&service, "share.link.revoke", "").await.json()["detail"], missing);
    post_bytes(&service, "auth.whoami", "[]").await.refused(422, "validation_error");
    for hidden in ["no.such", "uploads.receive", "metrics.read"] {
        service.admin.call(hidden, json!({})).await.refused(404, "unknown_operation");
    }
    Reply::of(service.visitor.get("/v1/op/auth.whoami")).await.refused(405, "method_not_allowed");
    Reply::of(service.visitor.get("/elsewhere")).await.absent();
}

#[tokio::test]
async fn an_empty_body_is_an_empty_object() {
    let service = Service::start().await;
    assert_eq!(post_bytes(&service, "auth.whoami", "").await.ok()["id"], service.admin_id);
}

#[tokio::test]
async fn a_public_operation_ignores_a_credential() {
    let service = Service::start().await;
    let link = service.link(json!({})).await;
    service.admin.with(&json!("made-up")).op("share.link.validate", opening(&link, json!({}))).await;
    service.service_role.call("share.link.validate", json!({"token": link["token"]})).await.shut();
}

#[tokio::test]
async fn the_pages_route_to_operations_reaches_only_public_ones() {
    let service = Service::start().await;
    let request = service.admin.request(Method::POST, "/s/_op/auth.whoami");
    Reply::of(request.bearer_auth(service.admin.credential.as_ref().unwrap())).await.refused(404, "unknown_operation");
}

#[tokio::test]
async fn a_body_is_limited_in_size_and_depth() {
    let service = Service::start().await;
    let padded = |length: usize| format!("{{}}{}", " ".repeat(length - 2));
    post_bytes(&service, "auth.whoami", padded(1 << 20)).await.ok();
    post_bytes(&service, "auth.whoami", padded((1 << 20) + 1)).await.refused(413, "too_large");

    let create = |body: Value| {
        service
            .admin
            .call("documents.create", service.in_project(json!({"kind": "report_run", "name": "R", "body": body})))
    };
    create(json!("x".repeat(2 << 20))).await.ok();
    create(json!("x".repeat(8 << 20))).await.refused(413, "too_large");
    let nested = |levels| (0..levels).fold(json!(0), |inner, _| json!([inner]));
    create(nested(63)).await.ok();
    create(nested(64)).await.refused(413, "too_large");
}

#[tokio::test]
async fn http2_serves_calls_uploads_and_downloads() {
    let service = Service::start().await;
    let client = reqwest::Client::builder().no_proxy().http2_prior_knowledge().build().unwrap();
    let send = async |request: reqwest::RequestBuilder| {
        let response = client.execute(request.build().unwrap()).await.unwrap();
        assert_eq!((response.version(), response.status().as_u16()), (reqwest::Version::HTTP_2, 200));
        response.bytes().await.unwrap()
    };
    let (content, id) =
        (patterned(2_000_000), service.admin.op("uploads.initiate", service.in_project(json!({}))).await);
    let signed = service.admin.op("uploads.signed_url", json!({"upload_id": id["id"], "file_name": "a"})).await;
    send(client.put(text(&signed["upload_url"])).body(content.clone())).await;
    let completed = send(service.admin.post("uploads.complete", json!({"upload_id": id["id"]}))).await;
    let item_id = &serde_json::from_slice::<Value>(&completed).unwrap()["items"][0]["id"];
    let link = service.admin.share(item_id, json!({"permission": "download"})).await;

    let downloads = join_all([(); 4].map(|()| send(service.route(&link, "download")))).await;
    assert!(downloads.iter().all(|bytes| *bytes == content));
    let head = client.head(format!("{}/download", text(&link["url"]))).header("x-share-password", PASSWORD);
    assert_eq!(send(head).await, "");
}

#[tokio::test]
async fn health_is_open_and_metrics_are_not() {
    let service = Service::start().await;
    assert_eq!(Reply::of(service.visitor.get("/healthz")).await.ok()["status"], "alive");
    assert_eq!(Reply::of(service.visitor.get("/readyz")).await.ok()["status"], "ready");
    service.metrics(&service.visitor).await.refused(401, "missing_credential");
    service.metrics(&service.stranger().await.0).await.refused(403, "missing_role");
    let metrics = service.metrics(&service.service_role).await;
    assert!(metrics.header("content-type").starts_with("text/plain") && holds(&metrics.body, "organizations.create"));
}

#[tokio::test]
async fn a_store_that_is_down_is_503_with_retry_after() {
    let service = Service::start().await;
    let link = service.link(json!({})).await;
    service.validate(&link).await.ok();
    service.server.instance.engine.close().await.unwrap();
    let ready = Reply::of(service.visitor.get("/readyz")).await;
    for reply in [service.validate(&link).await, service.admin.call("auth.whoami", json!({})).await, ready] {
        assert_eq!((reply.status, reply.header("retry-after")), (503, "2"), "{reply:?}");
    }
    Reply::of(service.visitor.get("/healthz")).await.ok();
}

#[tokio::test]
async fn a_browser_on_another_origin_may_call() {
    let service = Service::start().await;
    let preflight = Reply::of(service.visitor.request(Method::OPTIONS, "/v1/op/share.access")).await;
    assert_eq!((preflight.status, preflight.header("access-control-allow-origin")), (204, "*"));
    assert!(preflight.header("access-control-allow-headers").contains("content-type"));
}
