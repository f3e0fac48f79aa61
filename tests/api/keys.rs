//! A key loses what its maker loses, and a webhook runs only while its maker is an admin.

use crate::harness::*;

const SCOPES: [&str; 4] = ["api_keys:write", "projects:write", "auth:read", "event_subscriptions:write"];

/// A user or a key.
struct Account {
    caller: Caller,
    id: Value,
}

impl Account {
    async fn member(service: &Service, name: &str, role: &str) -> Self {
        let (caller, id) = service.user(name, Some(role)).await;
        Self { caller, id }
    }

    /// An admin of the organization, who is a member of no project.
    async fn admin(service: &Service, name: &str) -> Self {
        let (caller, id) = service.user(name, None).await;
        service.admin.op("users.set_admin", json!({"user_id": id, "admin": true})).await;
        Self { caller, id }
    }

    /// Makes a key, which the first admin gives this role in the first project.
    async fn key(&self, service: &Service, role: &str) -> Self {
        let made = self.caller.op("api_keys.create", json!({"name": role, "permissions": SCOPES})).await;
        let key = Self { caller: self.caller.with(&made["key"]), id: made["id"].clone() };
        service.admin.op("projects.add_member", key.seat(service, json!({"role": role}))).await;
        key
    }

    async fn webhook(&self) -> Value {
        let hook = json!({"event_type": "link.locked", "endpoint_url": "http://localhost:1/"});
        json!({"subscription_id": self.caller.op("event_subscriptions.create", hook).await["id"]})
    }

    /// The input of a call about this account in the first project.
    fn seat(&self, service: &Service, more: Value) -> Value {
        service.in_project(merged(json!({"user_id": self.id}), more))
    }

    /// Its roles, in the order in which the projects were made, or `ended`.
    async fn roles(&self) -> String {
        let reply = self.caller.call("auth.whoami", json!({})).await;
        if reply.status == 401 {
            return "ended".into();
        }
        column(&reply.ok()["memberships"], "role").iter().map(text).collect::<Vec<_>>().join(" ")
    }

    async fn listing(&self, service: &Service) -> Value {
        let keys = service.admin.op("api_keys.list", json!({})).await;
        keys["items"].as_array().unwrap().iter().find(|key| key["id"] == self.id).unwrap().clone()
    }
}

async fn roles_of<const N: usize>(accounts: [&Account; N]) -> Vec<String> {
    join_all(accounts.map(Account::roles)).await
}

async fn is_active(service: &Service, webhook: &Value) -> bool {
    service.admin.op("event_subscriptions.get", webhook.clone()).await["active"] == true
}

#[tokio::test]
async fn a_chain_of_keys_loses_roles_with_its_user_and_ends_with_them() {
    let service = Service::start().await;
    let ana = Account::member(&service, "ana", "admin").await;
    let key = ana.key(&service, "admin").await;
    let child = key.key(&service, "admin").await;
    let reader = child.key(&service, "viewer").await;
    let bystander = Account::member(&service, "bo", "admin").await.key(&service, "admin").await;
    let keys = [&key, &child, &reader, &bystander];

    let lowering = ana.seat(&service, json!({"role": "editor"}));
    let preview = service.admin.op("projects.dependents", lowering.clone()).await;
    assert_eq!(column(&preview["keys"], "id"), [key.id.clone(), child.id.clone()]);
    service.admin.op("projects.update_member", lowering).await;
    assert_eq!(roles_of(keys).await, ["editor", "editor", "viewer", "admin"]);
    service.admin.op("projects.remove_member", ana.seat(&service, json!({}))).await;
    assert_eq!(roles_of(keys).await, ["", "", "", "admin"]);
    service.admin.op("users.disable", json!({"user_id": ana.id})).await;
    assert_eq!(roles_of(keys).await, ["ended", "ended", "ended", "admin"]);
}

#[tokio::test]
async fn a_role_that_an_admin_gave_a_key_above_its_makers_is_lost_with_the_maker_too() {
    let service = Service::start().await;
    let ana = Account::member(&service, "ana", "editor").await;
    let key = ana.key(&service, "admin").await;
    assert_eq!(key.roles().await, "admin");
    service.admin.op("projects.remove_member", ana.seat(&service, json!({}))).await;
    assert_eq!(key.roles().await, "");
}

#[tokio::test]
async fn a_project_that_a_key_made_is_its_makers_too_and_is_lost_with_them() {
    let service = Service::start().await;
    let ana = Account::member(&service, "ana", "editor").await;
    let key = ana.key(&service, "editor").await;
    let child = key.key(&service, "editor").await;
    let project = child.caller.op("projects.create", json!({"name": "Own"})).await;
    assert_eq!(roles_of([&ana, &key, &child]).await, ["editor admin"; 3]);
    service.admin.op("projects.remove_member", json!({"project_id": project["id"], "user_id": ana.id})).await;
    assert_eq!(roles_of([&ana, &key, &child]).await, ["editor"; 3]);
}

#[tokio::test]
async fn an_admins_keys_and_webhooks_rest_on_her_admin_rights() {
    let service = Service::start().await;
    let ana = Account::admin(&service, "ana").await;
    let key = ana.key(&service, "admin").await;
    let webhook = ana.webhook().await;
    key.caller.op("projects.create", json!({"name": "Own"})).await;
    let hook = json!({"event_type": "*", "endpoint_url": "http://localhost:1/"});
    key.caller.call("event_subscriptions.create", hook).await.refused(403, "missing_role");
    service.admin.op("projects.add_member", ana.seat(&service, json!({}))).await;
    service.admin.op("projects.update_member", ana.seat(&service, json!({"role": "viewer"}))).await;
    assert_eq!(key.roles().await, "admin admin");

    let preview = service.admin.op("users.dependents", json!({"user_id": ana.id, "admin_only": true})).await;
    assert_eq!(preview["keys"][0]["id"], key.id);
    assert_eq!(preview["webhooks"][0]["id"], webhook["subscription_id"]);
    service.admin.op("users.set_admin", json!({"user_id": ana.id, "admin": false})).await;
    assert_eq!(key.roles().await, "viewer");
    assert!(!is_active(&service, &webhook).await);
    let resumed = service.admin.op("event_subscriptions.update", merged(webhook, json!({"active": true}))).await;
    assert_has(&resumed, json!({"active": true, "created_by": service.admin_id}));
}

#[tokio::test]
async fn a_webhook_is_paused_with_the_admin_who_last_chose_its_url() {
    let service = Service::start().await;
    let ana = Account::admin(&service, "ana").await;
    let bo = Account::admin(&service, "bo").await;
    let redirected = bo.webhook().await;
    let described = bo.webhook().await;
    let elsewhere = json!({"endpoint_url": "http://localhost:1/ana"});
    ana.caller.op("event_subscriptions.update", merged(redirected.clone(), elsewhere)).await;
    ana.caller.op("event_subscriptions.update", merged(described.clone(), json!({"description": "Bo's"}))).await;
    service.admin.op("users.disable", json!({"user_id": ana.id})).await;
    assert!(!is_active(&service, &redirected).await);
    assert!(is_active(&service, &described).await);
}

#[tokio::test]
async fn keep_keys_makes_the_caller_their_maker() {
    let service = Service::start().await;
    let bo = Account::admin(&service, "bo").await;
    let mut kept = Vec::new();
    for (op, change) in [
        ("users.disable", json!({})),
        ("users.set_admin", json!({"admin": false})),
        ("projects.remove_member", service.in_project(json!({}))),
        ("projects.update_member", service.in_project(json!({"role": "viewer"}))),
    ] {
        let is_admin = op.starts_with("users");
        let user =
            if is_admin { Account::admin(&service, op).await } else { Account::member(&service, op, "admin").await };
        let key = user.key(&service, "admin").await;
        let child = key.key(&service, "editor").await;
        let webhook = if is_admin { Some(user.webhook().await) } else { None };
        bo.caller.op(op, merged(change, json!({"user_id": user.id, "keep_keys": true}))).await;
        assert_eq!(roles_of([&key, &child]).await, ["admin", "editor"], "{op}");
        assert_has(&key.listing(&service).await, json!({"created_by": bo.id, "created_by_name": "bo"}));
        assert_eq!(child.listing(&service).await["created_by"], key.id);
        if let Some(webhook) = webhook {
            let webhook = service.admin.op("event_subscriptions.get", webhook).await;
            assert_has(&webhook, json!({"active": true, "created_by": bo.id}));
        }
        kept.push(child);
    }
    service.admin.op("users.disable", json!({"user_id": bo.id})).await;
    assert_eq!(join_all(kept.iter().map(Account::roles)).await, ["ended"; 4]);
}

#[tokio::test]
async fn nobody_keeps_keys_that_reach_further_than_they_will() {
    let service = Service::start().await;
    let ana = Account::member(&service, "ana", "admin").await;
    let bo = Account::member(&service, "bo", "admin").await;
    let key = ana.key(&service, "admin").await;
    let removal = ana.seat(&service, json!({"keep_keys": true}));
    for own in [&ana, &key] {
        own.caller.call("projects.remove_member", removal.clone()).await.refused(409, "cannot_keep_keys");
    }
    let (narrow, _) = service.key(&["projects:write", "api_keys:write"], Some("admin")).await;
    narrow.call("projects.remove_member", removal.clone()).await.refused(403, "missing_scope");
    let brief = json!({"name": "brief", "permissions": SCOPES, "expires_in_days": 1});
    let brief = service.admin.op("api_keys.create", brief).await;
    service.admin.op("projects.add_member", service.in_project(json!({"user_id": brief["id"], "role": "admin"}))).await;
    narrow.with(&brief["key"]).call("projects.remove_member", removal.clone()).await.refused(409, "cannot_keep_keys");

    let can_keep = async || bo.caller.op("projects.dependents", ana.seat(&service, json!({}))).await["can_keep"].take();
    assert_eq!(can_keep().await, true);
    key.caller.op("projects.create", json!({"name": "Closed to Bo"})).await;
    assert_eq!(can_keep().await, false);
    bo.caller.call("projects.remove_member", removal).await.refused(403, "missing_role");
    assert_eq!(roles_of([&ana, &key]).await, ["admin admin"; 2]);
}

#[tokio::test]
async fn calls_that_race_with_a_removal_leave_nothing_behind() {
    let service = Service::start().await;
    for round in 0..8 {
        let ana = Account::member(&service, &format!("ana{round}"), "admin").await;
        let key = ana.key(&service, "admin").await;
        let spare = ana.caller.op("api_keys.create", json!({"name": "spare", "permissions": SCOPES})).await;
        let spare = Account { caller: ana.caller.with(&spare["key"]), id: spare["id"].clone() };
        let (removed, ..) = tokio::join!(
            service.admin.call("projects.remove_member", ana.seat(&service, json!({}))),
            key.caller.call("projects.add_member", ana.seat(&service, json!({"role": "admin"}))),
            key.caller.call("projects.add_member", spare.seat(&service, json!({}))),
        );
        removed.ok();
        assert_eq!(roles_of([&ana, &key, &spare]).await, [""; 3]);

        let bo = Account::admin(&service, &format!("bo{round}")).await;
        let hook = json!({"event_type": "link.locked", "endpoint_url": "http://localhost:1/"});
        let (disabled, ..) = tokio::join!(
            service.admin.call("users.disable", json!({"user_id": bo.id})),
            bo.caller.call("api_keys.create", json!({"name": "late"})),
            bo.caller.call("event_subscriptions.create", hook),
        );
        disabled.ok();
    }
    assert_eq!(service.sql("SELECT id FROM principals WHERE name = 'late' AND disabled_at IS NULL").await, [""; 0]);
    assert_eq!(service.sql("SELECT id FROM subscriptions WHERE active").await, [""; 0]);
}

#[tokio::test]
async fn a_keys_upload_url_ends_with_its_maker() {
    let service = Service::start().await;
    let ana = Account::member(&service, "ana", "editor").await;
    let made = ana.caller.op("api_keys.create", json!({"name": "uploader", "permissions": ["uploads:write"]})).await;
    service.admin.op("projects.add_member", service.in_project(json!({"user_id": made["id"]}))).await;
    let key = ana.caller.with(&made["key"]);
    let upload = key.op("uploads.initiate", service.in_project(json!({}))).await;
    let signed = key.op("uploads.signed_url", json!({"upload_id": upload["id"], "file_name": "a.txt"})).await;
    let put = || Reply::of(service.visitor.request(Method::PUT, text(&signed["upload_url"])).body(CONTENT));
    put().await.ok();
    service.admin.op("projects.remove_member", ana.seat(&service, json!({}))).await;
    put().await.refused(401, "invalid_upload_url");
}

#[tokio::test]
async fn a_new_token_ends_the_users_keys_only_when_asked() {
    let service = Service::start().await;
    let ana = Account::admin(&service, "ana").await;
    let key = ana.key(&service, "editor").await;
    let webhook = ana.webhook().await;
    service.admin.op("users.rotate_token", json!({"user_id": ana.id})).await;
    assert_eq!(key.roles().await, "editor");
    service.admin.op("users.rotate_token", json!({"user_id": ana.id, "revoke_keys": true})).await;
    assert_eq!(key.roles().await, "ended");
    assert!(!is_active(&service, &webhook).await);
}

#[tokio::test]
async fn a_keys_use_is_recorded_at_once_and_then_once_a_minute() {
    let service = Service::start().await;
    let key = Account::member(&service, "ana", "editor").await.key(&service, "viewer").await;
    let last_use = async || key.listing(&service).await["last_used_at"].take();
    assert_eq!(last_use().await, Value::Null);
    key.roles().await;
    let first = eventually("the use is recorded", async || Some(last_use().await).filter(Value::is_string)).await;
    service.clock.advance(MINUTE / 4);
    key.roles().await;
    assert_eq!(last_use().await, first);
    service.clock.advance(MINUTE);
    key.roles().await;
    eventually("a later use is recorded", async || (last_use().await != first).then_some(())).await;
}

#[tokio::test]
async fn the_upgrade_ends_or_lowers_the_keys_of_users_who_had_already_lost_access() {
    let service = Service::start().await;
    let mut chains = Vec::new();
    for name in ["disabled", "removed", "lowered", "outsider"] {
        let key = Account::member(&service, name, "admin").await.key(&service, "admin").await;
        chains.push(key.key(&service, "admin").await);
    }

    let demoted = Account::admin(&service, "demoted").await;
    let staying = Account::admin(&service, "staying").await;
    chains.push(demoted.key(&service, "admin").await);
    chains.push(staying.key(&service, "admin").await);
    let webhooks = [demoted.webhook().await, staying.webhook().await];

    // The store as the release before this rule would have left it.
    let audited = |name: &str, operation: &str| {
        format!(
            "INSERT INTO audit (id, project_id, operation, status, subject_id, request_id, created_at)
             SELECT id, '{}', '{operation}', 200, id, '', 0 FROM principals WHERE name = '{name}'",
            text(&service.project_id)
        )
    };
    for statement in [
        "UPDATE principals SET disabled_at = 1 WHERE name = 'disabled'",
        "UPDATE principals SET admin = FALSE WHERE name = 'demoted'",
        "DELETE FROM members WHERE user_id IN (SELECT id FROM principals WHERE name IN ('removed', 'outsider'))",
        "UPDATE members SET role = 'viewer' WHERE user_id IN (SELECT id FROM principals WHERE name = 'lowered')",
        &audited("demoted", "users.set_admin"),
        &audited("removed", "projects.remove_member"),
        &audited("lowered", "projects.update_member"),
        "ALTER TABLE principals DROP COLUMN last_used_at",
        "DELETE FROM _sqlx_migrations WHERE version = 10",
    ] {
        service.sql(statement).await;
    }
    let service = service.restart(&[]).await;
    for key in &mut chains {
        key.caller.base_url = service.admin.base_url.clone();
    }
    let roles = join_all(chains.iter().map(Account::roles)).await;
    assert_eq!(roles, ["ended", "", "viewer", "admin", "", "admin"]);
    assert_eq!(join_all(webhooks.iter().map(|it| is_active(&service, it))).await, [false, true]);
}
