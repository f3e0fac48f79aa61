use super::tiles::render;
use crate::harness::relay::Relay;
use crate::harness::*;

const SPENT: &str = "budget_exhausted";

fn tile() -> Value {
    json!({"z": 0, "x": 0, "y": 0})
}

/// How many tiles the instances give, in turns, until each has refused.
async fn tiles_given(instances: &[&Service], link: &Value) -> usize {
    let (mut given, mut open) = (0, instances.to_vec());
    while let Some(service) = open.pop() {
        match render(service, link, tile()).await {
            reply if reply.status == 200 => (given, _) = (given + 1, open.insert(0, service)),
            reply => reply.refused(402, SPENT),
        }
    }
    given
}

async fn set_monthly(service: &Service, monthly: Value) -> Reply {
    service
        .admin
        .call("usage.budget.set", json!({"organization_id": service.organization_id, "monthly": monthly}))
        .await
}

#[tokio::test]
async fn a_link_stops_at_its_budget_until_that_is_raised_and_its_maker_is_told_once() {
    let (relay, service) = Relay::with_service(&[]).await;
    service.admin.op("users.update", json!({"user_id": service.admin_id, "email": "me@example.org"})).await;
    let link = service.small_map_link(json!({"budget": {"tiles": 45}, "label": "North field"})).await;
    assert_eq!(tiles_given(&[&service], &link).await, 45);
    render(&service, &link, merged(tile(), json!({"password": "not the password"}))).await.shut();
    service.validate(&link).await.ok();
    assert!(relay.take("me@example.org").await.body.contains("\"North field\" is 45 tiles"));

    let service = service.restart(&[]).await;
    assert_eq!(tiles_given(&[&service], &link).await, 0);
    assert_eq!(service.sql("SELECT id FROM notices").await.len(), 1);
    assert_eq!([&service.record(&link).await["spent"]["tiles"], &service.usage().await["totals"]["tiles"]], [45, 45]);
    for lower in [json!({"tiles": 44}), json!({"bytes_out": 9})] {
        service.update(&link, json!({"budget": lower})).await.invalid("budget");
    }
    service.update(&link, json!({"budget": {"tiles": 47}})).await.ok();
    assert_eq!(tiles_given(&[&service], &link).await, 2);
    assert_eq!(service.update(&link, json!({"budget": {"tiles": null}})).await.ok()["budget"], Value::Null);
    assert_eq!(render(&service, &link, tile()).await.status, 200);
}

#[tokio::test]
async fn two_instances_keep_a_budget_within_a_twentieth() {
    let first = Service::start().await;
    let second = first.twin(&[]).await;
    let link = first.small_map_link(json!({"budget": {"tiles": 100}})).await;
    let given = tiles_given(&[&first, &second], &link).await;
    assert!((100..=105).contains(&given), "{given}");

    // One instance spends it all while the other, whose figures are old, looks away.
    let link = first.admin.share(&link["target_id"], json!({"budget": {"tiles": 100}})).await;
    render(&second, &link, tile()).await;
    let given = 1 + tiles_given(&[&first], &link).await + tiles_given(&[&second], &link).await;
    assert!((100..=105).contains(&given), "{given}");
}

#[tokio::test]
async fn a_download_that_would_not_fit_is_refused_before_it_starts() {
    let first = Service::start().await;
    let (second, size) = (first.twin(&[]).await, CONTENT.len());
    let link = first.download_link(json!({"budget": {"bytes_out": 2 * size + 10}})).await;
    for service in [&first, &second] {
        assert_eq!(Reply::of(service.route(&link, "download")).await.body, CONTENT);
    }
    Reply::of(first.route(&link, "download")).await.refused(402, SPENT);
    assert_eq!(Reply::of(first.route(&link, "download").header("range", "bytes=0-9")).await.body, CONTENT[..10]);
    Reply::of(second.route(&link, "download").header("range", "bytes=0-0")).await.refused(402, SPENT);
    assert_has(
        &first.record(&link).await,
        json!({"download_count": 3, "spent": {"bytes_out": 2 * size + 10, "downloads": 3}}),
    );
}

#[tokio::test]
async fn a_download_under_way_keeps_its_share_of_the_budget() {
    let (service, size) = (Service::start().await, 64 << 20);
    let terms = json!({"permission": "download", "budget": {"bytes_out": size + size / 2}});
    let link = service.admin.share(&service.file("large.bin", &vec![0; size]).await, terms).await;
    let unread = service.route(&link, "download").send().await.unwrap();
    Reply::of(service.route(&link, "download")).await.refused(402, SPENT);
    drop(unread);
    let again = async || service.route(&link, "download").send().await.ok().filter(|reply| reply.status() == 200);
    eventually("its share is free again", again).await;
}

#[tokio::test]
async fn an_organization_is_capped_for_a_month_in_any_unit() {
    let service = Service::start().await;
    let link = service.small_map_link(json!({"expires_in_days": 90})).await;
    let own_tile =
        async || service.admin.call("items.tile.render", merged(tile(), json!({"item_id": link["target_id"]}))).await;
    own_tile().await;
    set_monthly(&service, json!({"tile": 3})).await.invalid("monthly");
    assert_eq!(set_monthly(&service, json!({"tiles": 3, "views": 1})).await.ok()["spent"]["tiles"], 1);
    assert_eq!(tiles_given(&[&service], &link).await, 2);
    own_tile().await.refused(402, SPENT);

    // A visit that was counted goes on.
    let grant = service.grant(&link).await;
    service.validate(&link).await.refused(402, SPENT);
    service.by_grant(&grant).await.ok();
    assert_eq!(service.record(&link).await["access_count"], 1);

    service.clock.advance(32 * DAY);
    assert_eq!(tiles_given(&[&service], &link).await, 3);
    set_monthly(&service, json!({"bytes_out": 0})).await.ok();
    own_tile().await.refused(402, SPENT);
    assert_eq!(service.metrics(&service.admin).await.status, 200);
    set_monthly(&service, json!({})).await.ok();
    assert_eq!(own_tile().await.status, 200);
}

#[tokio::test]
async fn unread_downloads_hold_none_of_an_organizations_budget_and_cannot_pass_it() {
    let service = Service::start().await;
    let size = 64 << 20;
    let large =
        service.admin.share(&service.file("large.bin", &vec![0; size]).await, json!({"permission": "download"})).await;
    let small = service.download_link(json!({})).await;
    set_monthly(&service, json!({"bytes_out": 2 * size})).await.ok();
    let mut unread = Vec::new();
    for _ in 0..3 {
        unread.push(service.route(&large, "download").send().await.unwrap().error_for_status().unwrap());
    }
    assert_eq!(Reply::of(service.route(&small, "download")).await.body, CONTENT);

    let mut are_whole = Vec::new();
    for download in unread {
        are_whole.push(download.bytes().await.is_ok());
    }
    assert_eq!([are_whole[0], are_whole[2]], [true, false]);
    let spent = service.usage().await["totals"]["bytes_out"].as_u64().unwrap() as usize;
    assert!((2 * size..2 * size + (2 << 20)).contains(&spent), "{spent}");
}
