use crate::harness::*;

#[tokio::test]
async fn a_grant_lasts_twelve_hours_or_as_set_and_never_past_the_link() {
    let service = Service::start().await;
    let links = [
        service.link(json!({"grant_ttl_seconds": 3600})).await,
        service.link(json!({"expires_at": service.time_in(2 * HOUR)})).await,
        service.link(json!({})).await,
    ];
    let capped = service.visitor.op("share.access", opening(&links[1], json!({}))).await;
    assert_has(&capped, json!({"expires_at": links[1]["expires_at"], "permission": "view", "target_type": "item"}));
    assert_eq!(capped["target"]["name"], "report.txt");

    let grants = join_all(links.iter().map(|link| service.grant(link))).await;
    for (grant, hours_more) in grants.iter().zip([1, 1, 10]) {
        service.clock.advance(hours_more * HOUR - 5 * MINUTE);
        service.by_grant(grant).await.ok();
        service.clock.advance(5 * MINUTE);
        service.by_grant(grant).await.shut();
    }
}

#[tokio::test]
async fn a_grant_does_not_renew_itself_for_ever() {
    let service = Service::start().await;
    let link = service.download_link(json!({})).await;
    let first = service.visitor.op("share.access", opening(&link, json!({}))).await;
    assert_eq!(Reply::of(service.granted_download(&link, &first["grant"])).await.status, 200);
    service.clock.advance(11 * HOUR);
    let second = service.visitor.op("share.access", json!({"grant": first["grant"]})).await;
    assert_eq!(second["expires_at"], first["expires_at"]);
    assert_eq!(Reply::of(service.granted_download(&link, &second["grant"])).await.status, 200);
    assert_has(&service.record(&link).await, json!({"access_count": 1, "download_count": 1}));
    service.clock.advance(HOUR);
    service.by_grant(&second["grant"]).await.shut();
}

#[tokio::test]
async fn a_changed_password_leaves_no_old_access_alive() {
    let service = Service::start().await;
    let link = service.link(json!({})).await;
    let grant = service.grant(&link).await;
    service.update(&link, json!({"label": "Other changes keep grants"})).await.ok();
    service.by_grant(&grant).await.ok();

    service.update(&link, json!({"password": "another password"})).await.ok();
    service.by_grant(&grant).await.shut();
    service.validate(&link).await.shut();
    service.try_password(&link, "another password").await.ok();
    service.update(&link, json!({"password": PASSWORD})).await.ok();
    service.by_grant(&grant).await.shut();
}

#[tokio::test]
async fn a_grant_opens_its_own_link_only_and_cannot_be_altered() {
    let service = Service::start().await;
    let (link, other) = (service.download_link(json!({})).await, service.download_link(json!({})).await);
    let grant = service.grant(&link).await;
    Reply::of(service.granted_download(&other, &grant)).await.shut();
    for place in (0..text(&grant).len() - 1).step_by(7) {
        let mut altered = text(&grant).to_owned();
        altered.replace_range(place..=place, if &altered[place..=place] == "A" { "B" } else { "A" });
        service.by_grant(&json!(altered)).await.shut();
    }
    service.by_grant(&link["token"]).await.shut();
    service.restart(&[]).await.by_grant(&grant).await.ok();
}
