//! What calls leave behind: provenance, audit and usage, and never a secret.

use crate::harness::program::Home;
use crate::harness::*;

#[tokio::test]
async fn a_link_is_derived_from_its_target() {
    let service = Service::start().await;
    let link = service.link(json!({})).await;
    let up = service.admin.op("provenance.get", json!({"entity_type": "share_link", "entity_id": link["id"]})).await;
    assert_eq!(column(&up["nodes"], "entity_type"), ["share_link", "item", "upload", "project"]);
    assert_has(&up["edges"][0], json!({"src_id": link["target_id"], "dst_id": link["id"]}));
    let from_item = json!({"entity_type": "item", "entity_id": link["target_id"], "direction": "down"});
    let down = service.admin.op("provenance.get", from_item).await;
    assert_eq!(json!(column(&down["nodes"], "entity_id")), json!([link["target_id"], link["id"]]));
}

#[tokio::test]
async fn a_failed_provenance_or_audit_write_leaves_no_link() {
    let service = Service::start().await;
    let terms = link_terms(&service.file("report.txt", CONTENT).await, json!({"slug": "free-again"}));
    for table in ["provenance", "audit"] {
        service.sql(&format!("ALTER TABLE {table} RENAME TO broken")).await;
        let reply = service.admin.call("share.link.create", terms.clone()).await;
        service.sql(&format!("ALTER TABLE broken RENAME TO {table}")).await;
        reply.refused(500, "internal_error");
        assert_eq!(reply.json()["request_id"], reply.header("x-request-id"));
        assert!(!holds(&reply.body, table));
        assert_eq!(service.sql("SELECT id FROM links").await, [""; 0]);
    }
    service.admin.op("share.link.create", terms).await;
}

#[tokio::test]
async fn the_audit_trail_has_every_write_and_every_refused_secret_but_no_read() {
    let service = Service::start().await;
    let (key, key_id) = service.key(&["shares:read"], Some("viewer")).await;
    let link = service.download_link(json!({})).await;
    service.validate(&link).await.ok();
    service.try_password(&link, "not the password").await.shut();
    Reply::of(service.route(&link, "download")).await;
    key.call("share.link.revoke", json!({"link_id": link["id"]})).await.refused(403, "missing_scope");
    service.admin.op("api_keys.revoke", json!({"key_id": key_id})).await;
    key.call("share.link.list", json!({})).await.refused(401, "invalid_credential");

    let trail = service.admin.op("audit.list", json!({"limit": 6})).await["items"].take();
    let calls: Vec<_> =
        trail.as_array().unwrap().iter().rev().map(|it| json!([it["operation"], it["status"]])).collect();
    let expected = json!([
        ["share.link.create", 200],
        ["share.link.validate", 401],
        ["share.download", 200],
        ["share.link.revoke", 403],
        ["api_keys.revoke", 200],
        ["share.link.list", 401],
    ]);
    assert_eq!(json!(calls), expected);
    assert_has(&trail[5], json!({"principal_id": service.admin_id, "subject_id": link["id"], "address": "127.0.0.1"}));

    service.validate(&json!({"token": "made-up"})).await.shut();
    let unattributed = service.service_role.op("audit.list", json!({"unattributed": true})).await;
    assert_eq!(column(&unattributed["items"], "code"), ["invalid_share_link"]);
}

#[tokio::test]
async fn an_organizations_trail_begins_with_its_founding_and_holds_nobody_elses_calls() {
    let service = Service::start().await;
    let (stranger, organization) = service.stranger().await;
    service.link(json!({})).await;
    let trail = stranger.op("audit.list", json!({})).await["items"].take();
    assert_eq!(column(&trail, "operation"), ["organizations.create"]);
    assert_eq!(trail[0]["subject_id"], organization["id"]);
    assert_eq!(service.admin.op("audit.list", json!({"operation": "organizations.create"})).await["items"], json!([]));
}

#[tokio::test]
async fn usage_goes_to_the_links_maker_and_refusals_to_nobody() {
    let service = Service::start().await;
    let (link, (stranger, theirs)) = (service.download_link(json!({})).await, service.stranger().await);
    let view = stranger.call("share.link.validate", opening(&link, json!({}))).await;
    service.try_password(&link, "not the password").await.shut();
    Reply::of(service.route(&link, "download")).await;
    Reply::of(service.route(&link, "download").header("range", "bytes=0-9")).await;
    Reply::of(service.route(&link, "download?asset_id=none")).await.absent();

    let used = json!({"views": 1, "tiles": 0, "downloads": 2, "bytes_out": view.body.len() + CONTENT.len() + 10});
    let usage = service.usage().await;
    assert_eq!(usage["totals"], used);
    assert_eq!(usage["links"], json!([merged(json!({"link_id": link["id"], "label": null}), used.clone())]));
    let nothing = json!({"views": 0, "tiles": 0, "downloads": 0, "bytes_out": 0});
    assert_eq!(stranger.op("usage.current", json!({"organization_id": theirs["id"]})).await["totals"], nothing);

    let today = service.clock.now().date_time();
    service.clock.advance(DAY * u32::from(today.month().length(today.year()) - today.day() + 1));
    let history = json!({"organization_id": service.organization_id, "months": 2});
    assert_eq!(column(&service.admin.op("usage.history", history).await["months"], "totals"), [nothing, used]);
}

#[tokio::test]
async fn stopping_writes_the_usage_still_in_memory() {
    let service = Service::start().await;
    service.validate(&service.link(json!({})).await).await.ok();
    assert_eq!(service.restart(&[]).await.usage().await["totals"]["views"], 1);
}

/// Makes and uses every kind of secret, in every place where one can travel, and returns them.
async fn use_secrets(admin: &Caller, project_id: &Value) -> Vec<String> {
    let keyed = async |op, input| Reply::of(admin.post(op, input).header("idempotency-key", "once")).await.ok();
    let user = keyed("users.create", json!({"name": "Ana", "email": "ana@example.org"})).await;
    let key = keyed("api_keys.create", json!({"name": "script"})).await;
    let upload = json!({"upload_id": admin.op("uploads.initiate", json!({"project_id": project_id})).await["id"]});
    let signed = keyed("uploads.signed_url", merged(upload.clone(), json!({"file_name": "visible.txt"}))).await;
    Reply::of(admin.request(Method::PUT, text(&signed["upload_url"])).body(CONTENT)).await.ok();
    let item_id = admin.op("uploads.complete", upload).await["items"][0]["id"].take();
    let link = keyed("share.link.create", link_terms(&item_id, json!({"permission": "download", "short": true}))).await;
    let grant = admin.op("share.access", opening(&link, json!({}))).await["grant"].take();

    let (url, wrong) = (text(&link["url"]), "a-near-miss-password");
    for target in [
        url.to_owned(),
        format!("{url}/info"),
        format!("{url}/unknown"),
        format!("{url}/download?grant={}", text(&grant)),
        format!("/s/_tiles/{}/0/0/0.png", text(&grant)),
    ] {
        Reply::of(admin.get(&target).header("x-share-password", wrong)).await;
    }
    let refusal = admin.call("share.link.validate", json!({"token": [link["token"]], "password": [PASSWORD]})).await;
    assert!(refusal.status == 422 && !holds(&refusal.body, PASSWORD) && !holds(&refusal.body, text(&link["token"])));

    let ticket = text(&signed["upload_url"]).rsplit('/').next().unwrap();
    let handed_out = [&user["token"], &key["key"], &link["token"], &link["slug"], &grant].map(text);
    let others = [ticket, PASSWORD, wrong, admin.credential.as_deref().unwrap()];
    handed_out.into_iter().chain(others).map(String::from).collect()
}

#[tokio::test]
async fn the_store_holds_no_secret() {
    let service = Service::start().await;
    let secrets = use_secrets(&service.admin, &service.project_id).await;
    service.usage().await;
    let dump = service.dump().await;
    assert!(holds(&dump, "visible.txt"));
    for secret in secrets.iter().chain(&service.service_role.credential) {
        assert!(!holds(&dump, secret), "{secret}");
    }
}

#[tokio::test]
async fn the_log_holds_no_secret() {
    let home = Home::new();
    let (server, admin) = home.serve(&[("POSTERN_LOG", "trace")]).await;
    let mut secrets = use_secrets(&admin, &server.printed["project_id"]).await;
    secrets.push(text(&server.printed["service_key"]).into());
    let log = server.terminate().await;
    assert!(log.contains("share.link.create") && log.lines().all(|line| serde_json::from_str::<Value>(line).is_ok()));
    for secret in secrets {
        assert!(!log.contains(&secret), "{secret}");
    }
}
