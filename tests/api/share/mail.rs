use crate::harness::program::Home;
use crate::harness::relay::{LOGIN, Relay, SENDER, Security, UNKNOWN_MAILBOX};
use crate::harness::*;

const ANA: &str = "ana@example.org";
const BEN: &str = "ben@example.org";

async fn send(sender: &Caller, link: &Value, recipients: &[&str]) -> Reply {
    sender.call("share.link.send_email", json!({"link_id": link["id"], "recipients": recipients})).await
}

/// Waits until `field` of the link's first recipient passes `check`.
async fn delivery(sender: &Caller, link: &Value, field: &str, check: impl Fn(&Value) -> bool) {
    eventually(field, async || {
        check(&sender.op("share.link.get", json!({"link_id": link["id"]})).await["recipients"][0][field]).then_some(())
    })
    .await;
}

#[tokio::test]
async fn each_recipient_gets_a_token_of_their_own_and_never_the_password() {
    let (relay, service) = Relay::with_service(&[]).await;
    let link = service.link(json!({})).await;
    let input = json!({"link_id": link["id"], "recipients": [ANA, BEN, "ANA@example.org"], "message": "Grüße {url}"});
    assert_eq!(service.admin.op("share.link.send_email", input).await["queued"], 2);

    let (ana, ben) = (relay.take(ANA).await, relay.take(BEN).await);
    assert!(ana.headers.contains(&format!("From: {SENDER}")) && ana.body.contains("Grüße {url}"), "{ana:?}");
    for private in [PASSWORD, text(&link["token"]), BEN, text(&ben.link()["token"])] {
        assert!(!format!("{ana:?}").contains(private), "{private}");
    }
    service.try_password(&ana.link(), "not the password").await.shut();
    service.validate(&ana.link()).await.ok();
    service.validate(&ben.link()).await.ok();
    let events = service.admin.op("share.link.events", json!({"link_id": link["id"], "recipient": ANA})).await;
    assert_eq!(column(&events["items"], "type"), ["view", "wrong_password"]);
    delivery(&service.admin, &link, "mail_status", |status| status == "sent").await;
}

#[tokio::test]
async fn a_removed_recipient_is_left_no_old_access() {
    let (relay, service) = Relay::with_service(&[]).await;
    let link = service.link(json!({"allowed_emails": [ANA, BEN]})).await;
    service.validate(&link).await.shut();
    send(&service.admin, &link, &["eve@example.org"]).await.invalid("recipients");
    send(&service.admin, &link, &[ANA, BEN]).await.ok();
    let (ana, ben) = (relay.take(ANA).await.link(), relay.take(BEN).await.link());
    let (anas_grant, bens_grant) = (service.grant(&ana).await, service.grant(&ben).await);

    let revoke = || service.admin.call("share.link.revoke_recipient", json!({"link_id": link["id"], "email": ANA}));
    revoke().await.ok();
    revoke().await.absent();
    service.by_grant(&bens_grant).await.ok();
    service.update(&link, json!({"allowed_emails": [ANA]})).await.ok();
    service.update(&link, json!({"allowed_emails": [ANA, BEN]})).await.ok();
    send(&service.admin, &link, &[ANA]).await.ok();
    service.validate(&relay.take(ANA).await.link()).await.ok();
    for (old_link, old_grant) in [(ana, anas_grant), (ben, bens_grant)] {
        service.validate(&old_link).await.shut();
        service.by_grant(&old_grant).await.shut();
    }
}

#[tokio::test]
async fn the_outbox_survives_a_relay_that_is_down_and_a_restart() {
    let (relay, service) = Relay::with_service(&[]).await;
    let (link, revoked) = (service.link(json!({})).await, service.link(json!({})).await);
    relay.set_down(true);
    send(&service.admin, &link, &[ANA]).await.ok();
    send(&service.admin, &revoked, &[BEN]).await.ok();
    delivery(&service.admin, &link, "mail_error", Value::is_string).await;
    service.revoke(&revoked).await;
    let while_unsent = service.dump().await;

    let service = service.restart(&["--smtp-url", &relay.url(), "--mail-from", SENDER]).await;
    relay.set_down(false);
    let personal = relay.take(ANA).await.link();
    service.validate(&personal).await.ok();
    assert!(holds(&while_unsent, ANA) && !holds(&while_unsent, text(&personal["token"])));
    delivery(&service.admin, &link, "mail_status", |status| status == "sent").await;
    delivery(&service.admin, &revoked, "mail_status", |status| status == "cancelled").await;
    assert_eq!(relay.waiting(), 0);
}

#[tokio::test]
async fn queued_mail_is_dropped_when_its_target_ends() {
    let (relay, service) = Relay::with_service(&[]).await;
    for (op, change) in [("items.delete", json!({})), ("items.update", json!({"lifecycle_state": "expired"}))] {
        let link = service.link(json!({})).await;
        relay.set_down(true);
        send(&service.admin, &link, &[ANA]).await.ok();
        delivery(&service.admin, &link, "mail_error", Value::is_string).await;
        service.admin.op(op, merged(change, json!({"item_id": link["target_id"]}))).await;
        relay.set_down(false);
        delivery(&service.admin, &link, "mail_status", |status| status == "cancelled").await;
    }
    assert_eq!(relay.waiting(), 0);
}

#[tokio::test]
async fn mail_that_cannot_be_sent_for_three_days_fails() {
    let (relay, service) = Relay::with_service(&[]).await;
    let link = service.link(json!({"expires_in_days": 9})).await;
    relay.set_down(true);
    send(&service.admin, &link, &[ANA]).await.ok();
    delivery(&service.admin, &link, "mail_error", Value::is_string).await;
    service.clock.advance(3 * DAY + MINUTE);
    delivery(&service.admin, &link, "mail_status", |status| status == "failed").await;
    assert_eq!(service.sql("SELECT id FROM outbox WHERE sealed_message IS NOT NULL").await, [""; 0]);
}

#[tokio::test]
async fn a_mailbox_that_does_not_exist_fails_alone() {
    let (relay, service) = Relay::with_service(&[]).await;
    let link = service.link(json!({})).await;
    send(&service.admin, &link, &[UNKNOWN_MAILBOX, ANA]).await.ok();
    delivery(&service.admin, &link, "mail_status", |status| status == "failed").await;
    service.validate(&relay.take(ANA).await.link()).await.ok();
}

#[tokio::test]
async fn the_organizations_template_is_used_and_no_name_becomes_a_header() {
    let (relay, service) = Relay::with_service(&[]).await;
    let set = |template| service.admin.call("share.email_template.set", template);
    set(json!({"body": "No link"})).await.invalid("body");
    set(json!({"body": "{url} {password}"})).await.invalid("body");
    let template = json!({"subject": "New: {name}", "body": "For {recipient}: {url}"});
    assert_eq!(set(template.clone()).await.ok(), template);
    assert_has(&service.admin.op("share.email_template.get", json!({})).await, template);

    let link = service.admin.share(&service.file("a\r\nBcc: eve@example.org", CONTENT).await, json!({})).await;
    send(&service.admin, &link, &["ana@example.org\r\nBcc: eve@example.org"]).await.invalid("recipients");
    send(&service.admin, &link, &[ANA]).await.ok();
    let mail = relay.take(ANA).await;
    assert!(mail.headers.contains("Subject: New: a") && !mail.headers.contains("\nBcc"), "{mail:?}");
    assert_eq!(mail.body.trim(), format!("For {ANA}: {}", text(&mail.link()["url"])));
}

#[tokio::test]
async fn mail_is_limited_by_the_call_and_by_the_hour() {
    let (_relay, service) = Relay::with_service(&["--max-recipients", "2", "--mail-per-hour", "3"]).await;
    let link = service.link(json!({})).await;
    send(&service.admin, &link, &[ANA, BEN, "cy@example.org"]).await.invalid("recipients");
    send(&service.admin, &link, &[ANA, BEN]).await.ok();
    let refused = send(&service.admin, &link, &[ANA, BEN]).await;
    refused.refused(429, "mail_rate_limited");
    send(&service.admin, &link, &[ANA]).await.ok();
    service.clock.advance(std::time::Duration::from_secs(refused.header("retry-after").parse().unwrap()));
    send(&service.admin, &link, &[ANA, BEN]).await.ok();
}

#[tokio::test]
async fn with_no_relay_the_call_says_so() {
    let service = Service::start().await;
    let reply = send(&service.admin, &service.link(json!({})).await, &[ANA]).await;
    reply.refused(409, "mail_not_configured");
    assert!(holds(&reply.body, "POSTERN_SMTP_URL"));
}

#[tokio::test]
async fn mail_goes_out_under_tls_with_a_login_and_only_to_a_trusted_relay() {
    for (security, scheme, query, trusted) in [
        (Security::StartTls, "smtp", "?tls=required", true),
        (Security::Tls, "smtps", "", true),
        (Security::StartTls, "smtp", "?tls=required", false),
    ] {
        let (home, relay) = (Home::new(), Relay::start(security).await);
        let authority = if trusted { relay.certificate.clone() } else { Relay::start(security).await.certificate };
        home.write("authority.pem", authority);
        let url = format!("{scheme}://{LOGIN}@localhost:{}{query}", relay.port);
        let settings = [("POSTERN_SMTP_URL", &*url), ("POSTERN_MAIL_FROM", SENDER), ("SSL_CERT_FILE", "authority.pem")];
        let (server, admin) = home.serve(&settings).await;
        let items = admin.upload(json!({"project_id": server.printed["project_id"]}), &[("a.txt", CONTENT)]).await;
        let link = admin.share(&items[0]["id"], json!({})).await;
        send(&admin, &link, &[ANA]).await.ok();
        if trusted {
            admin.op("share.link.validate", opening(&relay.take(ANA).await.link(), json!({}))).await;
        } else {
            delivery(&admin, &link, "mail_error", |error| error.to_string().contains("certificate")).await;
        }
        assert!(!server.terminate().await.contains("relay-secret"));
        assert_eq!(relay.waiting(), 0);
    }
}
