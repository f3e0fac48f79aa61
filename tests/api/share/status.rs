//! A link is `active` only while it opens and works.

use crate::harness::*;

/// Its status, which the list, its filter and its count must agree on.
async fn status(service: &Service, link: &Value) -> String {
    let status = service.record(link).await["status"].take();
    let filters = service.admin.op("share.link.filters", json!({})).await["filters"].take();
    let values =
        filters.as_array().unwrap().iter().find(|filter| filter["name"] == "status").unwrap()["values"].clone();
    for value in values.as_array().unwrap() {
        let page = service.admin.op("share.link.list", json!({"status": value})).await;
        let items = page["items"].as_array().unwrap();
        let listed = items.iter().find(|it| it["id"] == link["id"]).map(|it| &it["status"]);
        assert_eq!(listed, (*value == status || value == "all").then_some(&status), "{value}");
        assert_eq!(page["total"], items.len());
    }
    text(&status).into()
}

#[tokio::test]
async fn a_link_whose_target_is_deleted_purged_or_past_retention_says_so() {
    let service = Service::start().await;
    let content = json!({"content": {"kind": "text", "body": "Hello"}, "password": PASSWORD, "expires_in_days": 1});
    let retention = json!({"expires_at": service.time_in(MINUTE)});
    let cases = [
        (service.link(json!({})).await, "items.delete", "item_id", json!({})),
        (service.link(json!({})).await, "items.purge", "item_id", json!({})),
        (service.link(json!({})).await, "items.update", "item_id", retention),
        (service.collection_link(&[("a.txt", CONTENT)]).await, "collections.delete", "collection_id", json!({})),
        (
            service.admin.op("share.content.create", service.in_project(content)).await,
            "documents.purge",
            "document_id",
            json!({}),
        ),
    ];
    for (link, operation, field, more) in &cases {
        assert_eq!(status(&service, link).await, "active");
        service.admin.op(operation, merged(json!({*field: link["target_id"]}), more.clone())).await;
    }
    service.clock.advance(HOUR);
    for (link, operation, ..) in &cases {
        assert_eq!(status(&service, link).await, "target_gone", "{operation}");
    }
    service.revoke(&cases[0].0).await;
    assert_eq!(status(&service, &cases[0].0).await, "revoked");
}

#[tokio::test]
async fn a_link_is_over_budget_by_its_own_or_by_a_cap_of_its_organization_that_stops_it() {
    let service = Service::start().await;
    let link = service.small_map_link(json!({"budget": {"tiles": 1, "bytes_out": 1_000_000}})).await;
    assert_eq!(status(&service, &link).await, "active");
    super::tiles::render(&service, &link, json!({"z": 0, "x": 0, "y": 0})).await;
    assert_eq!(status(&service, &link).await, "over_budget");
    assert_eq!(service.update(&link, json!({"budget": {"tiles": 2}})).await.ok()["status"], "active");

    let download = service.download_link(json!({})).await;
    for (monthly, expected) in [
        (json!({"tiles": 2}), ["active", "active"]),
        (json!({"downloads": 0}), ["active", "over_budget"]),
        (json!({"bytes_out": 1}), ["over_budget", "over_budget"]),
    ] {
        let input = json!({"organization_id": service.organization_id, "monthly": monthly});
        service.admin.op("usage.budget.set", input).await;
        assert_eq!([status(&service, &link).await, status(&service, &download).await], expected, "{monthly}");
    }
    let new = service.link(json!({})).await;
    let terms = json!({"target_type": "item", "password": PASSWORD, "expires_in_days": 1});
    let checked = service.admin.op("share.link.check", service.in_project(terms)).await;
    assert_eq!(new["status"], "over_budget");
    for answer in [&checked, &new, &service.record(&new).await] {
        assert!(text(&answer["warnings"][0]).contains("budget of bytes_out"), "{answer}");
    }
}
