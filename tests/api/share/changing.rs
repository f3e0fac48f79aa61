//! Making a link give more or less, and giving it a new token.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use crate::harness::relay::Relay;
use crate::harness::*;

#[tokio::test]
async fn making_a_link_give_more_is_an_export() {
    let service = Service::start().await;
    let link = service.link(json!({})).await;
    let (manager, _) = service.key(&["shares:manage"], Some("editor")).await;
    let change = async |more| manager.call("share.link.update", merged(json!({"link_id": link["id"]}), more)).await;
    for wider in [json!({"permission": "download"}), json!({"browse": true})] {
        change(wider).await.refused(403, "missing_scope");
    }
    let later = change(json!({"expires_in_days": 30, "permission": "view"})).await.ok();
    assert_eq!(text(&later["expires_at"])[..10], service.time_in(30 * DAY)[..10]);
    service.admin.op("share.policy.set", json!({"allow_download": false})).await;
    service.update(&link, json!({"permission": "download"})).await.invalid("permission");
    service.admin.op("share.policy.set", json!({"allow_download": true})).await;

    let grant = service.grant(&link).await;
    service.update(&link, json!({"permission": "download"})).await.ok();
    assert_eq!(Reply::of(service.granted_download(&link, &grant)).await.body, CONTENT);
    let root = json!({"entity_type": "share_link", "entity_id": link["id"], "direction": "down"});
    assert_eq!(column(&service.admin.op("provenance.get", root).await["edges"], "dst_type"), ["share_export"]);
    change(json!({"permission": "view"})).await.ok();
    Reply::of(service.granted_download(&link, &grant)).await.refused(403, "download_not_allowed");
    service.admin.op("items.delete", json!({"item_id": link["target_id"]})).await;
    service.update(&link, json!({"browse": true})).await.absent();
}

#[tokio::test]
async fn a_reissue_can_end_earlier_tokens_but_not_the_slug_or_personal_links() {
    let (relay, service) = Relay::with_service(&[]).await;
    let link = service.link(json!({"short": true})).await;
    let input = json!({"link_id": link["id"], "recipients": ["Ana Ruiz <Ana@example.org>"]});
    service.admin.op("share.link.send_email", input).await;
    let reissue =
        async |end| service.admin.call("share.link.reissue", json!({"link_id": link["id"], "end_others": end})).await;
    let mut ways = Vec::new();
    for way in [
        link.clone(),
        reissue(false).await.ok(),
        json!({"token": link["slug"]}),
        relay.take("ana@example.org").await.link(),
    ] {
        ways.push((service.grant(&way).await, way));
    }
    let newest = reissue(true).await.ok();
    assert!(
        text(&newest["url"]).ends_with(text(&newest["token"])) && !holds(&service.dump().await, text(&newest["token"]))
    );
    ways.push((service.grant(&newest).await, newest));
    for ((grant, way), status) in ways.iter().zip([401, 401, 200, 200, 200]) {
        assert_eq!(
            (service.validate(way).await.status, service.by_grant(grant).await.status),
            (status, status),
            "{way}"
        );
    }
    service.revoke(&link).await;
    reissue(false).await.absent();
}

#[tokio::test]
async fn mail_names_its_sender_and_the_label_and_users_text_stays_text() {
    let (relay, service) = Relay::with_service(&[]).await;
    service.user("taken", None).await;
    let rename = |email| json!({"user_id": service.admin_id, "name": "Bo \"<b>\r\nBcc: x@y.z", "email": email});
    service.admin.call("users.update", rename("taken@example.org")).await.refused(409, "email_taken");
    service.admin.op("users.update", rename("bo@example.org")).await;
    let link = service.link(json!({"label": "May <survey>"})).await;
    let input =
        json!({"link_id": link["id"], "recipients": ["ana@example.org"], "message": "<a href=\"http://x\">here</a>"});
    service.admin.op("share.link.send_email", input).await;

    let mail = relay.take("ana@example.org").await;
    let header =
        |name: &str| mail.headers.replace("\r\n ", " ").lines().find_map(|it| Some(it.strip_prefix(name)?.to_owned()));
    assert!(
        header("From: ").is_some_and(|it| it.contains(&STANDARD.encode("Bo b Bcc: x y.z via Postern"))),
        "{mail:?}"
    );
    assert!(header("Reply-To: ").is_some_and(|it| it.ends_with("<bo@example.org>")) && header("Bcc").is_none());
    assert!(header("Subject: ").is_some_and(|it| it.ends_with("shared \"May <survey>\" with you")));
    assert!(mail.body.contains("\"May <survey>\"") && mail.html.contains("&quot;May &lt;survey&gt;&quot;"));
    let links: Vec<_> = mail.html.split("<a href=\"").skip(1).collect();
    assert!(links.len() == 1 && links[0].contains(text(&mail.link()["token"])), "{mail:?}");
}
