//! A token's calls that count neither a view nor a download, as those of a GIS.

use super::tiles::render;
use crate::harness::relay::Relay;
use crate::harness::*;

async fn history(service: &Service, link: &Value) -> Vec<Value> {
    column(&service.admin.op("share.link.events", json!({"link_id": link["id"]})).await["items"], "type")
}

fn tile() -> Value {
    json!({"z": 0, "x": 0, "y": 0})
}

#[tokio::test]
async fn every_call_with_a_token_leaves_a_trace() {
    let service = Service::start().await;
    let (links, calls) = inputs::of_public_operations(&service, &service.admin).await;
    for (id, input) in calls.iter().filter(|(id, input)| input.get("token").is_some() && *id != "share.wmts") {
        let link = links.iter().find(|link| link["token"] == input["token"]).unwrap();
        let events = history(&service, link).await.len();
        let last_accessed_at = service.record(link).await["last_accessed_at"].take();
        service.clock.advance(HOUR);
        assert_eq!(service.visitor.call(id, input.clone()).await.status, 200, "{id}");
        assert_eq!(history(&service, link).await.len(), events + 1, "{id}");
        assert_ne!(service.record(link).await["last_accessed_at"], last_accessed_at, "{id}");
    }
}

#[tokio::test]
async fn use_is_recorded_once_an_hour_for_each_token_on_any_instance_and_is_reported() {
    let (relay, service) = Relay::with_service(&["--webhook-networks", "127.0.0.1"]).await;
    let twin = service.twin(&["--webhook-networks", "127.0.0.1"]).await;
    let endpoint = Endpoint::answering(204).await;
    service
        .admin
        .op("event_subscriptions.create", json!({"event_type": "link.used", "endpoint_url": endpoint.url}))
        .await;
    service.admin.op("users.update", json!({"user_id": service.admin_id, "email": "me@example.org"})).await;
    let link = service.small_map_link(json!({"notify": true, "label": "North field"})).await;

    render(&service, &link, merged(tile(), json!({"x": 1}))).await.invalid("x");
    assert_eq!(service.record(&link).await["last_accessed_at"], Value::Null);
    join_all([&service, &twin, &service, &twin].map(|instance| render(instance, &link, tile()))).await;
    assert_eq!(history(&service, &link).await, ["used"]);
    assert!(relay.take("me@example.org").await.body.contains("Someone used your link \"North field\""));
    let event = eventually("the event arrives", async || endpoint.received().pop()).await;
    assert_eq!(event.body["data"]["link_id"], link["id"]);

    let first = service.record(&link).await;
    service.clock.advance(MINUTE);
    let map = service.visitor.op("share.tilejson", opening(&link, json!({"lasting": true}))).await;
    let second = service.record(&link).await;
    assert!(text(&second["last_accessed_at"]) > text(&first["last_accessed_at"]));
    assert_eq!(second["access_count"], 0);
    assert_eq!(history(&service, &link).await, ["used"]);

    // A visit's own calls are part of its view. A URL that lasts as long as the link stands for the token.
    service.clock.advance(HOUR);
    let grant = service.grant(&link).await;
    assert_eq!(service.visitor.call("share.tile.render", merged(tile(), json!({"grant": grant}))).await.status, 200);
    assert_eq!(history(&service, &link).await, ["view", "used"]);
    Reply::of(service.visitor.get(&text(&map["tiles"][0]).replace("{z}/{x}/{y}", "0/0/0"))).await;
    let another = service.admin.op("share.link.reissue", json!({"link_id": link["id"]})).await;
    render(&service, &another, tile()).await;
    assert_eq!(history(&service, &link).await, ["used", "used", "view", "used"]);
}
