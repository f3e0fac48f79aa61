//! Making, opening and ending a link.

use crate::harness::*;

#[tokio::test]
async fn a_link_is_made_opened_and_revoked() {
    let service = Service::start().await;
    let link = service.link(json!({"label": "For Ana", "expires_at": "2999-01-01T00:00:00Z"})).await;
    let token = text(&link["token"]);
    assert!(token.len() >= 43 && token.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte)));
    assert_has(&link, json!({"url": format!("{}/s/{token}", service.admin.base_url), "target_type": "item"}));
    assert_has(&link, json!({"organization_id": service.organization_id, "project_id": service.project_id}));
    assert_has(&link, json!({"permission": "view", "created_by": service.admin_id, "access_count": 0}));
    assert_has(&link, json!({"expires_at": "2999-01-01T00:00:00Z", "revoked_at": null, "last_accessed_at": null}));

    let opened = service.validate(&link).await.ok();
    assert_has(&opened, json!({"permission": "view", "target_type": "item", "label": "For Ana"}));
    assert_has(&opened, json!({"expires_at": link["expires_at"], "remaining_views": null}));
    assert_has(&opened["target"], json!({"id": link["target_id"], "name": "report.txt", "collection_id": null}));
    assert_has(&opened["target"], json!({"datetime": null, "bbox": null, "properties": {}}));
    let asset = json!({"name": "report.txt", "size": CONTENT.len(), "content_type": "text/plain"});
    assert_has(&opened["target"]["assets"][0], asset);
    let record = service.record(&link).await;
    assert_has(&record, json!({"status": "active", "access_count": 1, "has_password": true, "recipients": []}));
    assert!(record["last_accessed_at"].is_string());

    let revoke = |id| service.admin.call("share.link.revoke", json!({"link_id": id}));
    assert_eq!(revoke(link["id"].clone()).await.ok(), json!({"ok": true, "id": link["id"]}));
    service.validate(&link).await.shut();
    assert_eq!(service.record(&link).await["status"], "revoked");
    revoke(link["id"].clone()).await.absent();
    revoke(json!(NO_SUCH_ID)).await.absent();
    service.update(&link, json!({"label": "Back"})).await.absent();
}

#[tokio::test]
async fn terms_that_break_a_rule_are_refused_by_name() {
    let service = Service::start().await;
    let item_id = service.file("report.txt", CONTENT).await;
    for (field, terms) in [
        ("password", json!({"password": "7 chars"})),
        ("password", json!({"password": ""})),
        ("password", json!({"password": null})),
        ("password", json!({"password": "x".repeat(1025)})),
        ("expires_at", json!({"expires_at": "2001-01-01T00:00:00Z"})),
        ("expires_at", json!({"expires_at": "2999-01-01"})),
        ("expires_at", json!({"expires_at": "2999-01-01T00:00:00"})),
        ("expires_at", json!({"expires_at": null})),
        ("expires_at", json!({"expires_in_days": null})),
        ("expires_in_days", json!({"expires_in_days": 0})),
        ("expires_in_days", json!({"expires_in_days": 1, "expires_at": "2999-01-01T00:00:00Z"})),
        ("permission", json!({"permission": "edit"})),
        ("target_type", json!({"target_type": "project"})),
        ("label", json!({"label": "x".repeat(257)})),
        ("slug", json!({"slug": "ab"})),
        ("slug", json!({"slug": "a/b/c"})),
        ("slug", json!({"slug": "abc\n"})),
        ("max_views", json!({"max_views": 0})),
        ("max_view", json!({"max_view": 1})),
        ("organization_id", json!({"organization_id": NO_SUCH_ID})),
        ("allowed_emails", json!({"allowed_emails": ["not an address"]})),
    ] {
        service.admin.call("share.link.create", link_terms(&item_id, terms)).await.invalid(field);
    }
    assert_eq!(service.admin.op("share.link.list", json!({})).await["total"], 0);
}

#[tokio::test]
async fn null_for_an_optional_field_means_absent() {
    let service = Service::start().await;
    let link = service.link(json!({"permission": null, "slug": null, "max_views": null, "short": null})).await;
    assert_has(&link, json!({"permission": "view", "short_url": null, "max_views": null}));
}

#[tokio::test]
async fn every_failed_redemption_looks_the_same() {
    let service = Service::start().await;
    let (active, revoked) = (service.link(json!({})).await, service.link(json!({})).await);
    let expired = service.link(json!({"expires_at": service.time_in(HOUR)})).await;
    let exhausted = service.link(json!({"max_views": 1})).await;
    service.revoke(&revoked).await;
    service.validate(&exhausted).await.ok();
    service.clock.advance(HOUR);

    let visible = |mut reply: Reply| {
        reply.shut();
        for varying in ["date", "x-request-id", "ratelimit-remaining", "ratelimit-reset"] {
            reply.headers.remove(varying);
        }
        (reply.headers, reply.body)
    };
    let wrong_password = visible(service.try_password(&active, "not the password").await);
    assert_eq!(visible(service.try_password(&active, "").await), wrong_password);
    for link in [revoked, expired, exhausted, json!({"token": "made-up"}), json!({"token": ""})] {
        assert_eq!(visible(service.validate(&link).await), wrong_password);
    }
}

#[tokio::test]
async fn a_target_that_is_gone_is_404_but_only_after_the_password() {
    let service = Service::start().await;
    let (deleted, lapsed) = (service.link(json!({})).await, service.link(json!({})).await);
    let grant = service.grant(&deleted).await;
    service.admin.op("items.delete", json!({"item_id": deleted["target_id"]})).await;
    let retention = json!({"item_id": lapsed["target_id"], "expires_at": service.time_in(HOUR)});
    service.admin.op("items.update", retention).await;
    service.validate(&lapsed).await.ok();
    service.clock.advance(HOUR);

    service.by_grant(&grant).await.absent();
    for link in [deleted, lapsed] {
        service.validate(&link).await.absent();
        service.try_password(&link, "not the password").await.shut();
        service.admin.call("share.link.create", link_terms(&link["target_id"], json!({}))).await.absent();
    }
}

#[tokio::test]
async fn no_public_response_holds_a_secret_or_an_owners_id() {
    let service = Service::start().await;
    let document = service.in_project(json!({"kind": "text", "name": "Note", "body": "Hello"}));
    let document_id = service.admin.op("documents.create", document).await["id"].take();
    let document =
        service.admin.share(&document_id, json!({"target_type": "document", "permission": "download"})).await;
    for link in [service.download_link(json!({})).await, service.collection_link(&[("a", CONTENT)]).await, document] {
        let ids = ["token", "id", "organization_id", "project_id", "created_by"].map(|field| text(&link[field]));
        for op in ["share.link.validate", "share.access", "share.download"] {
            let reply = service.visitor.call(op, opening(&link, json!({}))).await;
            assert_eq!(reply.status, 200);
            for private in ids.into_iter().chain([PASSWORD, "$2b$", "objects/"]) {
                assert!(!format!("{reply:?}").contains(private), "{op} shows {private}");
            }
        }
    }
}

#[tokio::test]
async fn only_create_returns_the_token() {
    let service = Service::start().await;
    let link = service.link(json!({"short": true})).await;
    let list = service.admin.op("share.link.list", json!({})).await;
    let shown = json!([service.record(&link).await, list, service.update(&link, json!({})).await.ok()]).to_string();
    assert!(shown.contains(text(&link["id"])));
    for secret in [text(&link["token"]), text(&link["slug"]), "$2b$"] {
        assert!(!shown.contains(secret));
    }
}

#[tokio::test]
async fn a_slug_works_in_any_case_and_is_never_reused() {
    let service = Service::start().await;
    let link = service.link(json!({"slug": "Harbour-2030"})).await;
    assert_eq!(link["short_url"], format!("{}/s/Harbour-2030", service.admin.base_url));
    let slug = json!({"token": "hARBOUR-2030"});
    service.validate(&slug).await.ok();
    Reply::of(service.route(&slug, "info")).await.ok();
    service.validate(&json!({"token": text(&link["token"]).to_lowercase()})).await.shut();

    service.revoke(&link).await;
    service.validate(&slug).await.shut();
    let again = link_terms(&link["target_id"], json!({"slug": "harbour-2030"}));
    service.admin.call("share.link.create", again).await.refused(409, "slug_taken");
    assert_eq!(service.admin.op("share.link.list", json!({})).await["total"], 1);
}

#[tokio::test]
async fn a_generated_slug_is_short_and_opens_the_link() {
    let service = Service::start().await;
    let link = service.link(json!({"short": true})).await;
    let slug = text(&link["short_url"]).rsplit('/').next().unwrap();
    assert!((13..20).contains(&slug.len()), "{slug}");
    service.validate(&json!({"token": slug})).await.ok();
}

#[tokio::test]
async fn renaming_or_moving_an_item_does_not_break_links_already_sent() {
    let service = Service::start().await;
    let (link, collection_id) = (service.download_link(json!({})).await, service.collection("B", &[("b", b"b")]).await);
    let change = json!({"item_id": link["target_id"], "name": "Final", "collection_id": collection_id});
    service.admin.op("items.update", change).await;
    assert_has(&service.validate(&link).await.ok()["target"], json!({"name": "Final", "collection_id": collection_id}));
    assert_eq!(Reply::of(service.route(&link, "download")).await.body, CONTENT);
}

#[tokio::test]
async fn an_expiry_does_not_move_with_the_time_zone() {
    let service = Service::start().await;
    for written in ["2999-01-02T00:30:00+14:00", "2998-12-31T22:30:00-12:00", "2999-01-01T10:30:00Z"] {
        let link = service.link(json!({"expires_at": written})).await;
        assert_eq!(service.record(&link).await["expires_at"], "2999-01-01T10:30:00Z");
    }
    let link = service.link(json!({"expires_in_days": 2})).await;
    service.clock.advance(2 * DAY - 5 * MINUTE);
    service.validate(&link).await.ok();
    service.clock.advance(5 * MINUTE);
    service.validate(&link).await.shut();
    assert_eq!(service.record(&link).await["status"], "expired");
}

#[tokio::test]
async fn a_change_on_one_instance_holds_at_once_on_another() {
    let service = Service::start().await;
    let twin = service.twin(&[]).await;
    let [revoked, rekeyed, deleted] = [(); 3].map(|()| service.link(json!({})));
    let links = [revoked.await, rekeyed.await, deleted.await];
    let grants = join_all(links.iter().map(|link| twin.grant(link))).await;
    service.by_grant(&grants[0]).await.ok();

    service.revoke(&links[0]).await;
    service.update(&links[1], json!({"password": "another password"})).await.ok();
    service.admin.op("items.delete", json!({"item_id": links[2]["target_id"]})).await;
    for ((link, grant), status) in links.iter().zip(&grants).zip([401, 401, 404]) {
        assert_eq!([twin.validate(link).await.status, twin.by_grant(grant).await.status], [status; 2]);
    }
}
