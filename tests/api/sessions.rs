//! Signing in to the console. `web/tests` drives the console itself.

use crate::harness::program::Home;
use crate::harness::relay::Relay;
use crate::harness::*;

const SPENT: &str = "invalid_sign_in";

async fn spend(service: &Service, url: &str) -> Reply {
    service.visitor.call("sessions.create", json!({"code": url.rsplit('/').next()})).await
}

async fn url_for(issuer: &Caller, user_id: &Value) -> String {
    text(&issuer.op("sign_ins.create", json!({"user_id": user_id})).await["url"]).into()
}

async fn session(service: &Service, user_id: &Value) -> Caller {
    service.admin.with(&spend(service, &url_for(&service.admin, user_id).await).await.ok()["token"])
}

async fn mailed_url(relay: &Relay, address: &str) -> String {
    relay.take(address).await.body.split_whitespace().find(|it| it.contains("/console/")).unwrap().to_owned()
}

async fn all_mailed(service: &Service) {
    eventually("the jobs are done", async || service.sql("SELECT id FROM jobs").await.is_empty().then_some(())).await;
}

async fn ask_by_mail(service: &Service, address: &str, times: usize) {
    for _ in 0..times {
        service.visitor.op("sign_ins.request", json!({"email": address})).await;
    }
    all_mailed(service).await;
}

async fn is_in(caller: &Caller) -> bool {
    caller.call("auth.whoami", json!({})).await.status == 200
}

#[tokio::test]
async fn a_link_signs_in_once_and_for_ten_minutes_and_a_session_lasts_a_week() {
    let service = Service::start().await;
    let (url, late) = (url_for(&service.admin, &Value::Null).await, url_for(&service.admin, &Value::Null).await);
    assert_eq!(Reply::of(service.visitor.get(&url)).await.status, 200);
    let replies = join_all((0..8).map(|_| spend(&service, &url))).await;
    assert_eq!([200, 401].map(|status| count_status(&replies, status)), [1, 7]);
    let token = replies.iter().find(|reply| reply.status == 200).unwrap().json()["token"].take();
    let dump = service.dump().await;
    assert!(!holds(&dump, text(&token)) && !holds(&dump, late.rsplit('/').next().unwrap()));

    let own = service.admin.with(&token);
    let key =
        own.with(&own.op("api_keys.create", json!({"name": "Lasting", "permissions": ["auth:read"]})).await["key"]);
    service.clock.advance(10 * MINUTE);
    spend(&service, &late).await.refused(401, SPENT);
    assert_eq!(column(&own.op("sessions.list", json!({})).await["items"], "current"), [true]);
    service.clock.advance(7 * DAY);
    assert_eq!([is_in(&own).await, is_in(&key).await], [false, true]);
}

#[tokio::test]
async fn a_session_ends_when_asked_and_with_its_user_and_takes_its_urls_along() {
    let service = Service::start().await;
    let (link, (_, id)) = (service.small_map_link(json!({})).await, service.user("ana", Some("viewer")).await);
    for end in ["sessions.end", "users.rotate_token", "users.disable"] {
        let (ana, unused) = (session(&service, &id).await, url_for(&service.admin, &id).await);
        ana.call("share.link.revoke", json!({"link_id": link["id"]})).await.refused(403, "missing_role");
        let map = ana.op("items.tile.tilejson", json!({"item_id": link["target_id"]})).await;
        let tile = async || Reply::of(ana.get(&text(&map["tiles"][0]).replace("{z}/{x}/{y}", "0/0/0"))).await.status;
        assert_eq!(tile().await, 200);
        service.admin.op(end, json!({"user_id": id})).await;
        assert_eq!((is_in(&ana).await, tile().await), (false, 401), "{end}");
        spend(&service, &unused).await.refused(401, SPENT);
    }

    let (one, other) = (session(&service, &service.admin_id).await, session(&service, &service.admin_id).await);
    let newest = json!({"session_id": one.op("sessions.list", json!({})).await["items"][0]["id"]});
    service.user("bo", Some("admin")).await.0.call("sessions.end", newest.clone()).await.absent();
    one.op("sessions.end", newest).await;
    assert_eq!([is_in(&one).await, is_in(&other).await], [true, false]);
}

#[tokio::test]
async fn a_new_address_ends_the_links_for_its_user_but_not_their_invitations() {
    let service = Service::start().await;
    let (_, id) = service.user("ana", None).await;
    let (own, invitation) = (url_for(&service.admin, &Value::Null).await, url_for(&service.admin, &id).await);
    service.admin.op("users.update", json!({"user_id": service.admin_id, "email": "me@example.org"})).await;
    spend(&service, &own).await.refused(401, SPENT);
    spend(&service, &invitation).await.ok();
}

#[tokio::test]
async fn an_invitation_ends_with_its_issuers_office() {
    let service = Service::start().await;
    let (ana, id) = service.user("ana", None).await;
    let promote =
        async |id: &Value, admin| service.admin.call("users.set_admin", json!({"user_id": id, "admin": admin})).await;
    promote(&service.admin_id, false).await.refused(409, "last_admin");
    promote(&id, true).await.ok();
    let url = url_for(&ana, &service.admin_id).await;
    let usurped = ana.with(&spend(&service, &url_for(&ana, &service.admin_id).await).await.ok()["token"]);
    promote(&id, false).await.ok();
    spend(&service, &url).await.refused(401, SPENT);
    assert!(!is_in(&usurped).await);
}

#[tokio::test]
async fn asking_by_mail_tells_nothing_of_the_address_and_is_limited() {
    let (relay, service) = Relay::with_service(&[]).await;
    let (_, id) = service.user("ana", None).await;
    let ask = async |email: &str| service.visitor.call("sign_ins.request", json!({"email": email})).await;
    let unknown = ask("eve@example.org").await;
    for _ in 0..9 {
        let known = ask("Ana@example.org").await;
        assert_eq!((known.status, known.body), (200, unknown.body.clone()));
    }
    ask("eve@example.org").await.refused(429, "rate_limited");
    all_mailed(&service).await;
    assert_eq!(service.sql("SELECT id FROM sign_ins").await.len(), 5);
    let url = async || mailed_url(&relay, "ana@example.org").await;
    let ana = service.admin.with(&spend(&service, &url().await).await.ok()["token"]);
    assert_eq!(ana.op("auth.whoami", json!({})).await["id"], id);

    let earlier = join_all((0..4).map(|_| url())).await;
    assert_eq!(service.admin.op("sign_ins.create", json!({"user_id": id, "by_mail": true})).await["url"], Value::Null);
    let invitation = url().await;
    service.clock.advance(2 * DAY);
    spend(&service, &earlier[0]).await.refused(401, SPENT);
    spend(&service, &invitation).await.ok();
    Reply::of(service.visitor.request(Method::POST, "/s/_op/sign_ins.request")).await.refused(404, "unknown_operation");
}

#[tokio::test]
async fn a_request_by_mail_does_the_same_work_for_any_address() {
    let (_relay, service) = Relay::with_service(&[]).await;
    service.user("ana", None).await;
    // The call is answered though the users cannot be read, so it has not looked for the address.
    service.sql("ALTER TABLE principals RENAME TO hidden").await;
    for address in ["ana@example.org", "eve@example.org"] {
        service.visitor.op("sign_ins.request", json!({"email": address})).await;
    }
    assert_eq!(service.sql("SELECT kind FROM jobs").await, ["answer_sign_in_request"; 2]);
    assert!(!holds(&service.dump().await, "eve@example.org"));
}

#[tokio::test]
async fn a_strangers_requests_leave_a_working_link_in_the_mailbox() {
    let (relay, service) = Relay::with_service(&[]).await;
    service.user("ana", None).await;
    ask_by_mail(&service, "ana@example.org", 7).await;
    let urls = join_all((0..5).map(|_| mailed_url(&relay, "ana@example.org"))).await;
    service.clock.advance(59 * MINUTE);
    ask_by_mail(&service, "ana@example.org", 1).await;
    assert_eq!(service.sql("SELECT id FROM sign_ins").await.len(), 5);
    assert_eq!(count_status(&join_all(urls.iter().map(|url| spend(&service, url))).await, 200), 1);

    // With that link used, her second device gets one, and the stranger no more than that.
    ask_by_mail(&service, "ana@example.org", 3).await;
    assert_eq!(service.sql("SELECT id FROM sign_ins").await.len(), 6);
    spend(&service, &mailed_url(&relay, "ana@example.org").await).await.ok();
}

#[tokio::test]
async fn requests_for_a_colleague_do_not_use_up_a_users_link() {
    let (relay, service) = Relay::with_service(&["--mail-per-hour", "3"]).await;
    service.user("ana", None).await;
    service.user("bo", None).await;
    ask_by_mail(&service, "bo@example.org", 5).await;
    ask_by_mail(&service, "ana@example.org", 2).await;
    assert_eq!(service.sql("SELECT id FROM sign_ins").await.len(), 4);
    spend(&service, &mailed_url(&relay, "ana@example.org").await).await.ok();
}

#[tokio::test]
async fn an_operator_can_turn_it_all_off() {
    let service = Service::start().await;
    let token = json!(session(&service, &service.admin_id).await.credential);
    let service = service.restart(&["--console", "off"]).await;
    assert!(!is_in(&service.admin.with(&token)).await);
    service.admin.call("sign_ins.create", json!({})).await.refused(409, "console_off");
    Reply::of(service.visitor.get("/console/")).await.absent();
}

#[tokio::test]
async fn the_command_prints_a_url_of_the_running_server() {
    let home = Home::new();
    let (_server, admin) = home.serve(&[]).await;
    let url = home.postern(&["console", "--json"]).await.json()["url"].take();
    let code = text(&url).strip_prefix(&format!("{}/console/#/sign-in/", admin.base_url));
    admin.op("sessions.create", json!({"code": code})).await;
}

#[tokio::test]
async fn without_the_first_admin_the_command_signs_in_another_until_the_service_key_is_rotated() {
    let home = Home::new();
    let (_server, first) = home.serve(&[]).await;
    let ana = first.op("users.create", json!({"name": "Ana", "email": "ana@example.org", "admin": true})).await;
    let own_id = first.op("auth.whoami", json!({})).await["id"].take();
    first.op("users.set_admin", json!({"user_id": own_id, "admin": false})).await;
    let code =
        async || json!({"code": text(&home.postern(&["console", "--json"]).await.json()["url"]).rsplit('/').next()});
    let (session, unused) = (first.with(&first.op("sessions.create", code().await).await["token"]), code().await);
    assert_eq!(session.op("auth.whoami", json!({})).await["id"], ana["id"]);

    home.postern(&["rotate-service-key"]).await.ok();
    first.call("sessions.create", unused).await.refused(401, SPENT);
    assert!(!is_in(&session).await);
}
