//! Events, with a receiver that is down and a server that is killed.

use crate::rig::*;
use crate::support::endpoint::Endpoint;

#[tokio::test]
async fn an_event_outlives_a_receiver_that_is_down_and_a_kill_in_the_middle_of_its_delivery() {
    for site in [Site::on_sqlite(), Site::on_postgres().await] {
        let (site, endpoint) =
            (site.with("POSTERN_WEBHOOK_NETWORKS", "127.0.0.1").initialised().await, Endpoint::answering(503).await);
        let mut server = site.start().await;
        let subscription = json!({"event_type": "link.viewed", "endpoint_url": endpoint.url});
        server.admin.op("event_subscriptions.create", subscription).await;
        let link = site.share(&server.admin, "a.txt", b"words", json!({})).await;
        server.admin.op("share.link.validate", opening(&link, json!({}))).await;
        wait_until("it is refused", async || !endpoint.received().is_empty()).await;
        endpoint.set_status(0);
        let refused = endpoint.received().len();
        wait_until("it hangs", async || endpoint.received().len() > refused).await;
        server.kill();

        endpoint.set_status(200);
        server.start_again().await;
        wait_until("it is delivered", async || site.count("deliveries WHERE status = 'delivered'").await == 1).await;
        let all = endpoint.received();
        assert!(all.iter().all(|it| it.headers["webhook-id"] == all[0].headers["webhook-id"]));
        assert!(all.len() > 2 && all.iter().all(|it| it.body["data"]["link_id"] == link["id"]));
        assert!(!server.log().contains(&endpoint.url));
    }
}
