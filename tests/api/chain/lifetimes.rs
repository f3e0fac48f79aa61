//! What a principal was handed ends with its access.

use futures_util::{StreamExt, stream};

use crate::harness::*;

async fn upload_url(service: &Service, caller: &Caller) -> String {
    let upload_id = caller.op("uploads.initiate", service.in_project(json!({}))).await["id"].take();
    text(&caller.op("uploads.signed_url", json!({"upload_id": upload_id, "file_name": "a.txt"})).await["upload_url"])
        .into()
}

async fn put(service: &Service, url: &str, body: impl Into<reqwest::Body>) -> Reply {
    Reply::of(service.visitor.request(Method::PUT, url).body(body)).await
}

#[tokio::test]
async fn an_upload_url_ends_with_the_access_of_whoever_got_it() {
    let service = Service::start().await;
    let member = service.in_project(json!({}));
    for (name, (op, id_field, more)) in ["a", "b", "c", "d", "e"].into_iter().zip([
        ("users.disable", "user_id", json!({})),
        ("users.rotate_token", "user_id", json!({})),
        ("projects.remove_member", "user_id", member.clone()),
        ("projects.update_member", "user_id", merged(member, json!({"role": "viewer"}))),
        ("api_keys.revoke", "key_id", json!({})),
    ]) {
        let (caller, id) = match id_field {
            "key_id" => service.key(&["uploads:write"], Some("editor")).await,
            _ => service.user(name, Some("editor")).await,
        };
        let url = upload_url(&service, &caller).await;
        put(&service, &url, CONTENT).await.ok();
        service.admin.op(op, merged(more, json!({id_field: id}))).await;
        put(&service, &url, "replaced").await.refused(401, "invalid_upload_url");
    }
}

#[tokio::test]
async fn a_file_whose_sender_loses_access_meanwhile_is_not_kept() {
    let service = Service::start().await;
    let (editor, user_id) = service.user("ana", Some("editor")).await;
    let (url, (resume, resumed)) = (upload_url(&service, &editor).await, tokio::sync::oneshot::channel());
    let chunks = stream::iter(["first"]).chain(stream::once(async { resumed.await.unwrap() }));
    let disable = async {
        eventually("the file is arriving", async || service.sql("SELECT id FROM jobs").await.pop()).await;
        service.admin.op("users.disable", json!({"user_id": user_id})).await;
        resume.send("last").unwrap();
    };
    let body = reqwest::Body::wrap_stream(chunks.map(Ok::<_, std::io::Error>));
    tokio::join!(put(&service, &url, body), disable).0.refused(401, "invalid_upload_url");
    assert_eq!(service.sql("SELECT id FROM upload_files WHERE location IS NOT NULL").await, [""; 0]);
}

#[tokio::test]
async fn the_keys_that_a_key_made_end_with_it() {
    let service = Service::start().await;
    let scopes = ["api_keys:write", "projects:write", "auth:read"];
    let ((parent, parent_id), (bystander, _)) =
        (service.key(&scopes, Some("admin")).await, service.key(&scopes, None).await);
    let mut line = vec![parent];
    for generation in 0..2 {
        let key = line[generation].op("api_keys.create", json!({"name": "made", "permissions": scopes})).await;
        line[generation]
            .op("projects.add_member", service.in_project(json!({"user_id": key["id"], "role": "admin"})))
            .await;
        line.push(service.admin.with(&key["key"]));
    }
    service.admin.op("api_keys.revoke", json!({"key_id": parent_id})).await;
    for key in line {
        key.call("auth.whoami", json!({})).await.refused(401, "invalid_credential");
    }
    bystander.op("auth.whoami", json!({})).await;
}

#[tokio::test]
async fn an_editor_cannot_read_the_metrics_through_a_key_of_their_own() {
    let service = Service::start().await;
    let (editor, _) = service.user("ana", Some("editor")).await;
    let key = editor.op("api_keys.create", json!({"name": "scraper", "permissions": ["metrics:read"]})).await;
    let project_id = editor.op("projects.create", json!({"name": "Mine"})).await["id"].take();
    editor.op("projects.add_member", json!({"project_id": project_id, "user_id": key["id"]})).await;
    service.metrics(&editor.with(&key["key"])).await.refused(403, "missing_role");
    assert_eq!(service.metrics(&service.key(&["metrics:read"], Some("viewer")).await.0).await.status, 200);
}
