//! Metrics, request ids and the log.

use crate::rig::proxy::Line;
use crate::rig::*;

#[tokio::test]
async fn metrics_count_calls_and_are_for_the_operator_alone() {
    let site = Site::on_sqlite().initialised().await;
    let instance = site.start().await;
    let link = site.share(&instance.admin, "a.txt", b"words", json!({})).await;
    for password in [PASSWORD, PASSWORD, "not-the-password"] {
        instance.admin.call("share.link.validate", opening(&link, json!({"password": password}))).await;
    }
    for (sample, value) in [
        (r#"postern_calls_total{op="share.link.validate",status="200"}"#, 2.0),
        (r#"postern_calls_total{op="share.link.validate",status="401"}"#, 1.0),
        (r#"postern_errors_total{op="share.link.validate"}"#, 0.0),
        (r#"postern_call_duration_seconds_bucket{op="share.link.validate",le="+Inf"}"#, 3.0),
        (r#"postern_cache_bytes{cache="tiles"}"#, 0.0),
        (r#"postern_queue_depth{queue="mail"}"#, 0.0),
        ("postern_password_hashings_total", 3.0),
    ] {
        assert_eq!(instance.metric(sample).await, value, "{sample}");
    }

    assert_eq!(Reply::of(instance.admin.get("/metrics")).await.status, 401);
    let operator = instance.admin.with(&site.first["service_key"]);
    let tenant = operator.op("organizations.create", json!({"name": "Tenant"})).await;
    let scraper =
        instance.admin.op("api_keys.create", json!({"name": "scraper", "permissions": ["metrics:read"]})).await;
    let seat = json!({"project_id": site.first["project_id"], "user_id": scraper["id"], "role": "viewer"});
    instance.admin.op("projects.add_member", seat).await;
    for (credential, status) in [(&tenant["token"], 403), (&scraper["key"], 200), (&site.first["service_key"], 200)] {
        assert_eq!(Reply::of(instance.admin.get("/metrics").bearer_auth(text(credential))).await.status, status);
    }
}

#[tokio::test]
async fn a_failure_is_counted_and_logged_under_its_request_id_without_secrets() {
    let (site, proxy) = Site::on_postgres().await.initialised().await.with_database_proxy().await;
    let instance = site.start().await;
    let link = site.share(&instance.admin, "a.txt", b"words", json!({})).await;
    let info = instance.admin.get(&format!("{}/info", text(&link["url"]))).header("x-share-password", PASSWORD);
    proxy.set(Line::Down);
    let failed = Reply::of(info).await;
    proxy.come_back().await;
    instance.ready().await;

    assert_eq!(instance.metric(r#"postern_errors_total{op="share.link.validate"}"#).await, 1.0);
    let log = instance.log();
    let line = log.lines().find(|line| line.contains(failed.header("x-request-id"))).unwrap();
    let line: Value = serde_json::from_str(line).unwrap();
    assert_eq!((&line["status"], &line["code"]), (&json!(503), &json!("store_unavailable")));
    for secret in [text(&link["token"]), text(&site.first["token"]), PASSWORD] {
        assert!(!log.contains(secret));
    }
}
