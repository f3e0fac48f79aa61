//! `max_views` and `max_downloads`.

use crate::harness::*;

#[tokio::test]
async fn a_chat_preview_or_mail_scanner_uses_up_no_view() {
    let service = Service::start().await;
    service.admin.op("share.policy.set", json!({"allow_no_password": true})).await;
    let link = service.link(json!({"password": null, "max_views": 1})).await;
    let page = Reply::of(service.visitor.get(text(&link["url"]))).await;
    assert_eq!(page.status, 200);
    assert_eq!(page.body, Reply::of(service.visitor.get("/s/made-up")).await.body);
    let head = async |url: &str| Reply::of(service.visitor.request(Method::HEAD, url)).await.status;
    assert_eq!(head(text(&link["url"])).await, 200);
    assert_has(&service.record(&link).await, json!({"access_count": 0, "last_accessed_at": null}));
    assert_eq!(head(&format!("{}/info", text(&link["url"]))).await, 200);
    assert_eq!(service.record(&link).await["access_count"], 0);
}

#[tokio::test]
async fn one_visit_counts_once_and_a_reload_not_again() {
    let service = Service::start().await;
    let link = service.download_link(json!({"max_views": 1})).await;
    let grant = service.grant(&link).await;
    for op in ["share.access", "share.link.validate", "share.access"] {
        assert_eq!(service.visitor.op(op, json!({"grant": grant})).await["remaining_views"], 0);
    }
    assert_eq!(Reply::of(service.granted_download(&link, &grant)).await.body, CONTENT);
    assert_has(&service.record(&link).await, json!({"access_count": 1, "status": "exhausted"}));
    service.validate(&link).await.shut();
}

#[tokio::test]
async fn two_visitors_at_once_do_not_both_get_the_last_view() {
    let service = Service::start().await;
    let (twin, link) = (service.twin(&[]).await, service.link(json!({"max_views": 3})).await);
    let replies = join_all([&service, &twin].repeat(6).into_iter().map(|it| it.validate(&link))).await;
    assert_eq!((count_status(&replies, 200), count_status(&replies, 401)), (3, 9));
    assert_has(&service.record(&link).await, json!({"access_count": 3, "remaining_views": 0}));
}

#[tokio::test]
async fn two_visitors_at_once_do_not_both_get_the_last_download() {
    let service = Service::start().await;
    let (twin, link) = (service.twin(&[]).await, service.download_link(json!({"max_downloads": 3})).await);
    let mut downloads = Vec::new();
    for instance in [&service, &twin].repeat(4) {
        downloads.push(instance.route(&link, "download"));
        downloads.push(instance.granted_download(&link, &instance.grant(&link).await));
    }
    let replies = join_all(downloads.into_iter().map(Reply::of)).await;
    assert_eq!((count_status(&replies, 200), count_status(&replies, 403)), (3, 13));
    assert_eq!(service.record(&link).await["download_count"], 3);
}

#[tokio::test]
async fn resuming_or_seeking_under_one_grant_does_not_use_up_the_limit() {
    let service = Service::start().await;
    let link = service.download_link(json!({"max_downloads": 1})).await;
    let grant = service.grant(&link).await;
    let seek = |start| service.granted_download(&link, &grant).header("range", format!("bytes={start}-"));
    assert_eq!(count_status(&join_all((0..8).map(seek).map(Reply::of)).await, 206), 8);
    assert_eq!(Reply::of(service.granted_download(&link, &grant)).await.body, CONTENT);
    assert_eq!(service.record(&link).await["download_count"], 1);
    let next_visit = service.granted_download(&link, &service.grant(&link).await);
    Reply::of(next_visit).await.refused(403, "download_limit_reached");
}

#[tokio::test]
async fn ranges_do_not_get_round_the_limit_and_head_never_counts() {
    let service = Service::start().await;
    let link = service.download_link(json!({"max_downloads": 2})).await;
    let head = service.visitor.request(Method::HEAD, &format!("{}/download", text(&link["url"])));
    assert_eq!(Reply::of(head.header("x-share-password", PASSWORD)).await.status, 200);
    for (range, status) in [("bytes=1-", 206), ("bytes=-5", 206), ("bytes=0-0", 403)] {
        assert_eq!(Reply::of(service.route(&link, "download").header("range", range)).await.status, status);
    }
    assert_has(&service.record(&link).await, json!({"download_count": 2, "remaining_downloads": 0}));
}

#[tokio::test]
async fn where_views_are_limited_tiles_and_downloads_need_a_grant() {
    let service = Service::start().await;
    let link = service.download_link(json!({"max_views": 5})).await;
    Reply::of(service.route(&link, "download")).await.refused(403, "grant_required");
    let tile = opening(&link, json!({"z": 0, "x": 0, "y": 0}));
    service.visitor.call("share.tile.render", tile).await.refused(403, "grant_required");
}
