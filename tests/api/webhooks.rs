//! Events and their delivery. `tests/clients` verifies the signatures, and `tests/faults` kills the server.

use time::OffsetDateTime;
use time::format_description::well_known::Rfc3339;

use crate::harness::*;

const LOOPBACK: [&str; 2] = ["--webhook-networks", "127.0.0.1"];

async fn create(caller: &Caller, url: &str, more: Value) -> Reply {
    caller.call("event_subscriptions.create", merged(json!({"event_type": "*", "endpoint_url": url}), more)).await
}

/// Returns the input that names it.
async fn subscribe(caller: &Caller, endpoint: &Endpoint, more: Value) -> Value {
    json!({"subscription_id": create(caller, &endpoint.url, more).await.ok()["id"]})
}

async fn bodies(endpoint: &Endpoint, count: usize) -> Vec<Value> {
    let received = eventually("the events arrive", async || Some(endpoint.received()).filter(|it| it.len() >= count));
    received.await.into_iter().map(|it| it.body).collect()
}

async fn log(caller: &Caller, subscription: &Value) -> Value {
    caller.op("event_subscriptions.deliveries", subscription.clone()).await["items"].take()
}

async fn latest(caller: &Caller, subscription: &Value, check: impl Fn(&Value) -> bool) -> Value {
    eventually("the log shows it", async || Some(log(caller, subscription).await[0].take()).filter(&check)).await
}

#[tokio::test]
async fn each_event_goes_to_those_who_asked_for_it_and_holds_no_secret() {
    let (service, all, some) =
        (Service::with(&LOOPBACK).await, Endpoint::answering(204).await, Endpoint::answering(200).await);
    let made =
        create(&service.admin, &all.url, json!({"headers": {"Authorization": "Bearer a-custom-secret"}})).await.ok();
    let views =
        subscribe(&service.admin, &some, json!({"event_type": "link.viewed", "filter_config": {"label": ["A", "B"]}}))
            .await;
    let (stranger, _) = service.stranger().await;
    let foreign = subscribe(&stranger, &some, json!({})).await;

    let link = service
        .download_link(json!({"label": "A", "slug": "a-private-slug", "budget": {"bytes_out": CONTENT.len()}}))
        .await;
    assert_eq!(Reply::of(service.route(&link, "download")).await.body, CONTENT);
    service.by_grant(&service.grant(&link).await).await.ok();
    for guess in 0..11 {
        service.try_password(&link, &format!("guess {guess}")).await;
    }
    service.revoke(&link).await;
    service
        .admin
        .call("share.link.create", link_terms(&link["target_id"], json!({"slug": "a-private-slug"})))
        .await
        .refused(409, "slug_taken");

    let own = json!({"subscription_id": made["id"]});
    let types = column(&log(&service.admin, &own).await, "event_type");
    let wanted = "link.revoked link.locked link.viewed budget.exhausted link.downloaded link.created upload.completed";
    assert_eq!(types, Vec::from_iter(wanted.split(' ')));
    for body in bodies(&all, 7).await {
        assert!(
            body["timestamp"].is_string()
                && (body["data"]["link_id"] == link["id"]) != (body["type"] == "upload.completed")
        );
        assert!(
            [PASSWORD, text(&link["token"]), "a-private-slug"].iter().all(|secret| !body.to_string().contains(secret))
        );
    }
    assert_eq!(all.received()[0].headers["authorization"], "Bearer a-custom-secret");
    assert_eq!(bodies(&some, 1).await[0]["type"], "link.viewed");
    assert_eq!(
        [log(&service.admin, &views).await, log(&stranger, &foreign).await].map(|log| column(&log, "id").len()),
        [1, 0]
    );

    let shown = service.admin.op("event_subscriptions.get", own).await;
    assert_has(&shown, json!({"header_names": ["Authorization"], "active": true}));
    let dump = service.dump().await;
    for secret in ["a-custom-secret", &text(&made["secret"])["whsec_".len()..]] {
        assert!(!shown.to_string().contains(secret) && !holds(&dump, secret));
    }
}

#[tokio::test]
async fn a_failure_is_tried_again_under_one_id_for_three_days() {
    let (service, endpoint) = (Service::with(&LOOPBACK).await, Endpoint::answering(302).await);
    let own = subscribe(&service.admin, &endpoint, json!({"event_type": "link.created"})).await;
    let link = service.link(json!({})).await;
    let waiting = latest(&service.admin, &own, |it| it["attempts"] != 0 && it["next_attempt_at"].is_string()).await;
    assert_has(&waiting, json!({"status": "queued", "http_status": 302}));
    assert!(text(&waiting["error"]).contains("redirects are not followed"));
    endpoint.set_status(200);
    service.clock.advance(2 * DAY);
    latest(&service.admin, &own, |it| it["status"] == "delivered" && it["error"].is_null()).await;
    let received = endpoint.received();
    assert!(
        received.len() > 1
            && received.iter().all(|it| it.headers["webhook-id"] == waiting["id"] && it.body == waiting["body"])
    );

    endpoint.set_status(500);
    service.admin.share(&link["target_id"], json!({})).await;
    latest(&service.admin, &own, |it| it["http_status"] == 500).await;
    service.clock.advance(3 * DAY + HOUR);
    latest(&service.admin, &own, |it| it["status"] == "failed" && it["next_attempt_at"].is_null()).await;

    service.admin.share(&link["target_id"], json!({})).await;
    service.admin.op("event_subscriptions.update", merged(own.clone(), json!({"active": false}))).await;
    latest(&service.admin, &own, |it| it["status"] == "cancelled").await;
    service.admin.op("event_subscriptions.delete", own.clone()).await;
    service.admin.call("event_subscriptions.delete", own).await.absent();
    assert!(service.sql("SELECT id FROM deliveries").await.is_empty());
}

#[tokio::test]
async fn gone_ends_the_delivery_and_switches_the_subscription_off() {
    let service = Service::with(&LOOPBACK).await;
    let endpoint = Endpoint::answering(410).await;
    let own = subscribe(&service.admin, &endpoint, json!({"event_type": "link.created"})).await;
    let is_active = async || service.admin.op("event_subscriptions.get", own.clone()).await["active"] == true;
    service.admin.op("event_subscriptions.test", own.clone()).await;
    assert!(is_active().await);

    let link = service.link(json!({})).await;
    let ended = latest(&service.admin, &own, |it| it["event_type"] == "link.created" && it["status"] == "failed").await;
    assert_has(&ended, json!({"attempts": 1, "http_status": 410, "next_attempt_at": null}));
    assert!(text(&ended["error"]).contains("switched off") && !is_active().await);
    service.admin.share(&link["target_id"], json!({})).await;
    assert_eq!(log(&service.admin, &own).await[0], ended);

    endpoint.set_status(200);
    service.admin.op("event_subscriptions.update", merged(own.clone(), json!({"active": true}))).await;
    service.admin.share(&link["target_id"], json!({})).await;
    latest(&service.admin, &own, |it| it["status"] == "delivered").await;
}

#[tokio::test]
async fn retry_after_is_waited_for_up_to_a_day() {
    let service = Service::with(&LOOPBACK).await;
    let moment = |value: &Value| OffsetDateTime::parse(text(value), &Rfc3339).unwrap();
    let in_two_hours = httpdate::fmt_http_date(moment(&service.time_in(2 * HOUR).into()).into());
    let mut subscriptions = Vec::new();
    for (status, value, hours) in
        [(429, "3600", 1.0), (503, &in_two_hours, 2.0), (429, &"9".repeat(30), 24.0), (503, "soon", 0.0)]
    {
        let endpoint = Endpoint::answering(status).await;
        endpoint.set_retry_after(value);
        let own = subscribe(&service.admin, &endpoint, json!({"event_type": "link.created"})).await;
        subscriptions.push((own, endpoint, hours));
    }
    service.link(json!({})).await;
    for (own, endpoint, hours) in &subscriptions {
        let waiting = latest(&service.admin, own, |it| it["attempts"] != 0 && it["next_attempt_at"].is_string()).await;
        let wait = moment(&waiting["next_attempt_at"]) - moment(&waiting["last_attempt_at"]);
        assert_eq!((wait.as_seconds_f64() / 3600.0).round(), *hours, "{waiting}");
        endpoint.set_status(200);
    }
    service.clock.advance(DAY + HOUR);
    for (own, ..) in &subscriptions {
        latest(&service.admin, own, |it| it["status"] == "delivered").await;
    }
}

#[tokio::test]
async fn silent_endpoints_hold_up_no_other() {
    let (service, silent, quick) =
        (Service::with(&LOOPBACK).await, Endpoint::answering(0).await, Endpoint::answering(200).await);
    let item_id = service.file("a.txt", CONTENT).await;
    let mut stuck = Vec::new();
    for _ in 0..3 {
        stuck.push(subscribe(&service.admin, &silent, json!({})).await);
    }
    subscribe(&service.admin, &quick, json!({})).await;
    for _ in 0..20 {
        service.admin.share(&item_id, json!({})).await;
    }
    bodies(&quick, 20).await;
    // In one queue, most of the silent ones would have had to time out first.
    for subscription in &stuck {
        assert!(
            column(&log(&service.admin, subscription).await, "attempts").iter().filter(|it| **it == 0).count() >= 12
        );
    }
}

#[tokio::test]
async fn an_address_that_is_not_listed_is_refused_when_it_is_set_and_at_each_delivery() {
    let (service, endpoint) = (Service::with(&LOOPBACK).await, Endpoint::answering(200).await);
    let own = subscribe(&service.admin, &endpoint, json!({})).await;
    let named = create(&service.admin, &endpoint.url.replace("127.0.0.1", "localhost"), json!({})).await.ok();
    let both = [own, json!({"subscription_id": named["id"]})];
    for subscription in &both {
        let tested = service.admin.op("event_subscriptions.test", subscription.clone()).await;
        assert_has(
            &tested,
            json!({"delivered": true, "status": "delivered", "http_status": 200, "event_type": "test"}),
        );
    }

    let service = service.restart(&[]).await;
    for subscription in both {
        let tested = service.admin.op("event_subscriptions.test", subscription).await;
        assert!(
            tested["status"] == "failed" && text(&tested["error"]).contains("POSTERN_WEBHOOK_NETWORKS"),
            "{tested}"
        );
    }
    for host in ["127.0.0.1", "2130706433", "0x7f.1", "[::ffff:127.0.0.1]", "ana:secret@localhost"] {
        create(&service.admin, &endpoint.url.replace("127.0.0.1", host), json!({})).await.invalid("endpoint_url");
    }
    assert_eq!(endpoint.received().len(), 2);
}

#[tokio::test]
async fn what_cannot_be_sent_is_refused() {
    let (service, url) = (Service::start().await, "http://localhost:1/");
    create(&service.admin, "ftp://localhost/", json!({})).await.invalid("endpoint_url");
    create(&service.admin, url, json!({"event_type": "link.opened"})).await.invalid("event_type");
    for headers in [json!({"Host": "a"}), json!({"Webhook-Id": "a"}), json!({"a b": "c"}), json!({"a": "hush\r\nb: c"})]
    {
        let reply = create(&service.admin, url, json!({"headers": headers})).await;
        reply.invalid("headers");
        assert!(!holds(&reply.body, "hush"));
    }
    let replies = join_all((0..26).map(|_| create(&service.admin, url, json!({})))).await;
    assert_eq!([200, 409].map(|status| count_status(&replies, status)), [25, 1]);
}
