use crate::harness::relay::Relay;
use crate::harness::*;

const MAKER: &str = "maker@example.org";

#[tokio::test]
async fn the_maker_hears_of_each_first_view_and_download_ten_times_an_hour_at_most() {
    let (relay, service) = Relay::with_service(&[]).await;
    let (maker, _) = service.user("maker", Some("editor")).await;
    let terms = json!({"notify": true, "permission": "download", "label": "May"});
    let link = maker.share(&service.file("report.txt", CONTENT).await, terms).await;
    assert_eq!(link.get("warning"), None);
    let addresses: Vec<_> = (0..10).map(|number| format!("reader{number}@example.org")).collect();
    maker.op("share.link.send_email", json!({"link_id": link["id"], "recipients": addresses})).await;

    let personal = relay.take(&addresses[0]).await.link();
    for _ in 0..2 {
        service.validate(&personal).await.ok();
    }
    assert!(relay.take(MAKER).await.body.contains("reader0@example.org opened your link \"May\""));
    for _ in 0..2 {
        Reply::of(service.route(&link, "download")).await;
    }
    let body = relay.take(MAKER).await.body;
    assert!(body.contains("Someone downloaded") && body.contains("report.txt") && !body.contains("pl_"), "{body}");

    for address in &addresses[1..] {
        service.validate(&relay.take(address).await.link()).await.ok();
    }
    join_all((0..8).map(|_| relay.take(MAKER))).await;
    let waiting = async || service.sql("SELECT id FROM jobs WHERE kind = 'send_notice'").await.len();
    eventually("one waits", async || (waiting().await == 1).then_some(())).await;
    assert_eq!(relay.waiting(), 0);
    service.clock.advance(HOUR);
    assert!(relay.take(MAKER).await.body.contains("reader9@"));
    assert_eq!(service.sql("SELECT id FROM notices").await.len(), 11);
}

#[tokio::test]
async fn a_link_says_so_if_its_notices_cannot_be_mailed() {
    let service = Service::start().await;
    assert!(text(&service.link(json!({"notify": true})).await["warning"]).contains("no mail relay"));
    let (_relay, service) = Relay::with_service(&[]).await;
    let link = service.link(json!({})).await;
    assert!(text(&service.update(&link, json!({"notify": true})).await.ok()["warning"]).contains("users.update"));
}
