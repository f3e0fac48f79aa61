use crate::harness::*;

#[tokio::test]
async fn a_password_or_an_expiry_is_left_out_only_by_explicit_choice() {
    let service = Service::start().await;
    let usual = service.admin.op("share.policy.get", json!({})).await;
    let strict = json!({"allow_no_password": false, "allow_no_expiry": false});
    assert_eq!(usual, merged(strict, json!({"max_expiry_days": null, "allow_download": true})));
    service.admin.op("share.policy.set", json!({"allow_no_password": true, "allow_no_expiry": true})).await;

    let target = json!({"target_type": "item", "target_id": service.file("report.txt", CONTENT).await});
    let create = |terms| service.admin.call("share.link.create", merged(target.clone(), terms));
    create(json!({"expires_at": null})).await.invalid("password");
    create(json!({"password": null})).await.invalid("expires_at");
    let link = create(json!({"password": null, "expires_at": null})).await.ok();
    assert_has(&link, json!({"has_password": false, "expires_at": null}));
    service.clock.advance(4000 * DAY);
    service.visitor.op("share.link.validate", json!({"token": link["token"]})).await;

    let (stranger, _) = service.stranger().await;
    assert_eq!(stranger.op("share.policy.get", json!({})).await, usual);
}

#[tokio::test]
async fn the_cap_on_lifetime_holds_for_new_links_and_for_changes() {
    let service = Service::start().await;
    service.admin.op("share.policy.set", json!({"max_expiry_days": 7, "allow_no_expiry": true})).await;
    let link = service.link(json!({"expires_in_days": 7})).await;
    for (field, value) in [("expires_in_days", json!(8)), ("expires_at", json!(null))] {
        let terms = link_terms(&link["target_id"], json!({field: value}));
        service.admin.call("share.link.create", terms).await.invalid(field);
    }
    service.update(&link, json!({"expires_at": service.time_in(8 * DAY)})).await.invalid("expires_at");
    service.admin.op("share.policy.set", json!({"max_expiry_days": null})).await;
    assert_eq!(service.update(&link, json!({"expires_at": null})).await.ok()["expires_at"], Value::Null);
}

#[tokio::test]
async fn turning_downloads_off_stops_links_and_grants_that_exist() {
    let service = Service::start().await;
    let link = service.download_link(json!({})).await;
    let grant = service.grant(&link).await;
    service.admin.op("share.policy.set", json!({"allow_download": false})).await;
    Reply::of(service.granted_download(&link, &grant)).await.refused(403, "download_not_allowed");
    assert_eq!(service.validate(&link).await.ok()["permission"], "view");
    let terms = link_terms(&link["target_id"], json!({"permission": "download"}));
    service.admin.call("share.link.create", terms).await.invalid("permission");
}

#[tokio::test]
async fn a_change_that_extends_or_widens_a_link_needs_all_of_it_to_meet_policy() {
    let service = Service::start().await;
    let allow = |allowed| service.admin.op("share.policy.set", json!({"allow_no_password": allowed}));
    allow(true).await;
    let terms = json!({"password": null, "max_views": 1, "max_downloads": 1, "allowed_emails": ["ana@example.org"]});
    let link = service.link(terms).await;
    allow(false).await;
    let later = json!({"expires_at": service.time_in(9 * DAY)});
    for wider in [
        later.clone(),
        json!({"max_views": 2}),
        json!({"max_views": null}),
        json!({"max_downloads": 2}),
        json!({"allowed_emails": ["ana@example.org", "ben@example.org"]}),
        json!({"allowed_emails": null}),
    ] {
        service.update(&link, wider).await.refused(403, "policy_forbids");
    }
    service.update(&link, json!({"label": "Kept", "expires_at": service.time_in(HOUR)})).await.ok();
    service.update(&link, merged(later, json!({"password": PASSWORD}))).await.ok();

    let link = service.download_link(json!({"max_views": 1, "expires_in_days": 3})).await;
    for policy in [json!({"allow_download": false}), json!({"allow_download": true, "max_expiry_days": 1})] {
        service.admin.op("share.policy.set", policy).await;
        service.update(&link, json!({"max_views": 5})).await.refused(403, "policy_forbids");
    }
}

#[tokio::test]
async fn browsing_in_place_of_downloads_that_policy_took_away_is_a_widening() {
    let service = Service::start().await;
    let link = service.download_link(json!({"expires_in_days": 3})).await;
    service.admin.op("share.policy.set", json!({"allow_download": false, "max_expiry_days": 1})).await;
    service.update(&link, json!({"permission": "view", "browse": true})).await.refused(403, "policy_forbids");
    service.update(&link, json!({"permission": "view"})).await.ok();
}
