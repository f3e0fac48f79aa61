use crate::harness::*;

#[tokio::test]
async fn every_kind_of_document_is_stored_shared_and_shown_as_it_was_given() {
    let service = Service::start().await;
    for (kind, body) in [
        ("text", json!("# Findings\n\n<b>NUL \0 and é</b>")),
        ("image", json!("https://example.org/plot.png")),
        ("interactive", json!({"z": 1, "a": [0.1, null]})),
        ("report_run", json!({"rows": 9_007_199_254_740_993u64})),
        ("decision_trace", json!([{"step": "first"}])),
    ] {
        let content = json!({"kind": kind, "body": body});
        let terms = json!({"content": content, "password": PASSWORD, "expires_in_days": 1, "label": "Findings"});
        let link = service.admin.op("share.content.create", service.in_project(terms)).await;
        assert_eq!(link["target_type"], "document");
        assert_has(&service.validate(&link).await.ok()["target"], content.clone());
        let stored = service.admin.op("documents.get", json!({"document_id": link["target_id"]})).await;
        assert_has(&stored, merged(content, json!({"name": "Findings"})));
    }
    let listed = service.admin.op("documents.list", service.in_project(json!({"limit": 2}))).await;
    assert_eq!(column(&listed["items"], "kind"), ["decision_trace", "report_run"]);
    assert_eq!(listed["total"], 5);
}

#[tokio::test]
async fn a_link_to_a_document_reveals_no_attachment_and_ends_with_it() {
    let service = Service::start().await;
    let item_id = service.file("evidence.txt", CONTENT).await;
    let assets = service.admin.op("items.list_assets", json!({"item_id": item_id})).await;
    let document = json!({"kind": "text", "name": "Note", "body": "Hello", "attachments": [item_id]});
    let id = service.admin.op("documents.create", service.in_project(document)).await["id"].take();
    let link = service.admin.share(&id, json!({"target_type": "document", "permission": "download"})).await;

    assert!(!service.validate(&link).await.ok().to_string().contains(text(&item_id)));
    let attachment = opening(&link, json!({"asset_id": assets["items"][0]["id"]}));
    service.visitor.call("share.download", attachment).await.absent();
    let file = Reply::of(service.route(&link, "download")).await;
    assert!(file.body == "Hello" && file.header("content-disposition").ends_with("Note.md"), "{file:?}");

    service.admin.op("documents.delete", json!({"document_id": id})).await;
    service.validate(&link).await.absent();
    service.admin.call("documents.get", json!({"document_id": id})).await.absent();
}

#[tokio::test]
async fn a_body_must_fit_its_kind() {
    let service = Service::start().await;
    for (kind, body) in [("text", json!({})), ("image", json!("javascript:alert(1)")), ("report_run", json!(null))] {
        let document = service.in_project(json!({"kind": kind, "name": "Note", "body": body}));
        service.admin.call("documents.create", document).await.invalid("body");
    }
}

#[tokio::test]
async fn a_link_that_is_refused_leaves_no_document() {
    let service = Service::start().await;
    service.link(json!({"slug": "taken"})).await;
    let content = json!({"kind": "text", "body": "Hello"});
    let terms = json!({"content": content, "password": PASSWORD, "expires_in_days": 1, "slug": "taken"});
    service.admin.call("share.content.create", service.in_project(terms)).await.refused(409, "slug_taken");
    assert_eq!(service.admin.op("documents.list", service.in_project(json!({}))).await["total"], 0);
}
