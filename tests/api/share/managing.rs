//! Listing and changing links, and their history.

use crate::harness::*;

/// Follows the cursors to the end, and calls `between` after each page.
async fn walk(service: &Service, op: &str, input: Value, between: impl AsyncFn()) -> Vec<Value> {
    let (mut ids, mut cursor) = (Vec::new(), Value::Null);
    loop {
        let mut page = service.admin.op(op, merged(input.clone(), json!({"limit": 2, "cursor": cursor}))).await;
        assert!(cursor.is_null() || page["total"].is_null());
        ids.extend(column(&page["items"], "id"));
        cursor = page["next_cursor"].take();
        if cursor.is_null() {
            return ids;
        }
        between().await;
    }
}

#[tokio::test]
async fn links_are_filtered_by_status_target_and_maker() {
    let service = Service::start().await;
    let (editor, editor_id) = service.user("ana", Some("editor")).await;
    let expired = service.link(json!({"expires_at": service.time_in(HOUR)})).await;
    let (revoked, exhausted) = (service.link(json!({})).await, service.link(json!({"max_views": 1})).await);
    let active = editor.share(&revoked["target_id"], json!({})).await;
    service.revoke(&revoked).await;
    service.validate(&exhausted).await.ok();
    service.clock.advance(HOUR);

    for (filter, links) in [
        (json!({}), vec![&active, &exhausted, &revoked, &expired]),
        (service.in_project(json!({"status": "all", "target_type": "document"})), vec![]),
        (json!({"status": "active"}), vec![&active]),
        (json!({"status": "expired"}), vec![&expired]),
        (json!({"status": "revoked"}), vec![&revoked]),
        (json!({"status": "exhausted"}), vec![&exhausted]),
        (json!({"target_id": revoked["target_id"]}), vec![&active, &revoked]),
        (json!({"created_by": editor_id}), vec![&active]),
    ] {
        let page = editor.op("share.link.list", filter.clone()).await;
        assert_eq!(column(&page["items"], "id"), column(&json!(links), "id"), "{filter}");
        assert_has(&page, json!({"total": links.len(), "next_cursor": null}));
    }
    let page = editor.op("share.link.list", json!({"offset": 1, "limit": 1})).await;
    assert_eq!((column(&page["items"], "id"), &page["total"]), (vec![exhausted["id"].clone()], &json!(4)));
}

#[tokio::test]
async fn cursors_visit_each_link_once_in_every_sort_that_filters_names() {
    let service = Service::start().await;
    service.admin.op("share.policy.set", json!({"allow_no_expiry": true})).await;
    let item_id = service.file("report.txt", CONTENT).await;
    for number in 0..7 {
        let expiry = [json!(null), json!("2999-01-01T00:00:00Z"), json!("2998-01-01T00:00:00Z")][number % 3].take();
        let label = [json!("b"), json!(null), json!("Ä"), json!("a")][number % 4].take();
        let link = service.admin.share(&item_id, json!({"expires_at": expiry, "label": label})).await;
        join_all((0..number % 2).map(|_| service.validate(&link))).await;
    }
    let offered = service.admin.op("share.link.filters", json!({})).await;
    assert!(column(&offered["filters"], "name").contains(&json!("status")));
    assert!(offered["sort_by"].as_array().unwrap().contains(&json!("expires_at")));
    for sort_by in offered["sort_by"].as_array().unwrap() {
        let sorted = |order| json!({"sort_by": sort_by, "sort_order": order});
        let mut whole = column(&service.admin.op("share.link.list", sorted("asc")).await["items"], "id");
        assert_eq!(whole.len(), 7);
        assert_eq!(walk(&service, "share.link.list", sorted("asc"), async || {}).await, whole, "{sort_by}");
        whole.reverse();
        assert_eq!(walk(&service, "share.link.list", sorted("desc"), async || {}).await, whole, "{sort_by}");
    }

    let before = column(&service.admin.op("share.link.list", json!({})).await["items"], "id");
    let make_another = async || drop(service.admin.share(&item_id, json!({})).await);
    assert_eq!(walk(&service, "share.link.list", json!({}), make_another).await, before);
    service.admin.call("share.link.list", json!({"cursor": "made up"})).await.invalid("cursor");
}

#[tokio::test]
async fn an_update_keeps_what_is_absent_clears_what_is_null_and_only_raises_limits() {
    let service = Service::start().await;
    let link = service.link(json!({"label": "Draft", "max_views": 1, "max_downloads": 2})).await;
    service.validate(&link).await.ok();
    let updated = service.update(&link, json!({"max_views": 3, "max_downloads": null})).await.ok();
    assert_has(&updated, json!({"label": "Draft", "remaining_views": 2, "max_downloads": null, "status": "active"}));
    let updated = service.update(&link, json!({"label": null, "expires_at": "2999-01-01T01:00:00+01:00"})).await.ok();
    assert_has(&updated, json!({"label": null, "expires_at": "2999-01-01T00:00:00Z", "max_views": 3}));

    for (field, value) in [
        ("max_views", json!(2)),
        ("max_downloads", json!(9)),
        ("expires_at", json!("2001-01-01T00:00:00Z")),
        ("expires_at", json!(null)),
        ("password", json!(null)),
        ("password", json!("")),
        ("target_id", json!(NO_SUCH_ID)),
    ] {
        service.update(&link, json!({"label": "Must not stick", field: value})).await.invalid(field);
    }
    assert_has(&service.record(&link).await, updated);
}

#[tokio::test]
async fn the_history_pages_through_views_downloads_and_wrong_passwords() {
    let service = Service::start().await;
    let link = service.download_link(json!({})).await;
    service.try_password(&link, "not the password").await.shut();
    service.validate(&link).await.ok();
    Reply::of(service.route(&link, "download")).await;

    let input = json!({"link_id": link["id"]});
    let events = service.admin.op("share.link.events", input.clone()).await["items"].take();
    assert_eq!(column(&events, "type"), ["download", "view", "wrong_password"]);
    assert_has(&events[0], json!({"file_name": "report.txt", "address": "127.0.0.1", "recipient": null}));
    assert_eq!(walk(&service, "share.link.events", input, async || {}).await, column(&events, "id"));
}
