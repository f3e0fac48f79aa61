//! Organizations, users, keys, projects and roles.

use crate::harness::*;

#[tokio::test]
async fn a_project_is_renamed_and_its_members_are_listed_and_a_user_renames_only_themselves() {
    let service = Service::start().await;
    let ((ana, ana_id), (_, key_id)) =
        (service.user("ana", Some("editor")).await, service.key(&[], Some("viewer")).await);
    let changes = service.in_project(json!({"name": "Quarry", "is_archived": true}));
    ana.call("projects.update", changes.clone()).await.refused(403, "missing_role");
    assert_has(&service.admin.op("projects.update", changes).await, json!({"name": "Quarry", "is_archived": true}));
    ana.call("users.update", json!({"user_id": service.admin_id, "name": "X"})).await.refused(403, "missing_role");
    let renamed = ana.op("users.update", json!({"user_id": ana_id, "name": "Ana Ruiz"})).await;
    assert_has(&renamed, json!({"name": "Ana Ruiz", "email": "ana@example.org"}));
    let members = ana.op("projects.members", service.in_project(json!({}))).await["items"].take();
    assert_eq!(column(&members, "user_id"), [service.admin_id.clone(), ana_id, key_id]);
    assert_has(&members[1], json!({"name": "Ana Ruiz", "role": "editor", "kind": "user"}));
}

async fn may_share(caller: &Caller, item_id: &Value) -> Reply {
    caller.call("share.link.create", link_terms(item_id, json!({}))).await
}

#[tokio::test]
async fn the_service_role_makes_organizations_and_acts_in_all_of_them() {
    let service = Service::start().await;
    service.admin.call("organizations.create", json!({"name": "Mine"})).await.refused(403, "missing_role");
    let (stranger, theirs) = service.stranger().await;
    let identity = json!({"id": theirs["user_id"], "organization_id": theirs["id"], "admin": true, "kind": "user"});
    assert_has(&stranger.op("auth.whoami", json!({})).await, identity);

    let items = stranger.upload(json!({"project_id": theirs["project_id"]}), &[("a.txt", CONTENT)]).await;
    let link = may_share(&service.service_role, &items[0]["id"]).await.ok();
    assert_has(&link, json!({"organization_id": theirs["id"], "project_id": theirs["project_id"], "created_by": null}));
    assert_eq!(service.admin.op("share.link.list", json!({"target_id": items[0]["id"]})).await["total"], 0);
    let outsider = service.in_project(json!({"user_id": theirs["user_id"]}));
    service.admin.call("projects.add_member", outsider).await.absent();
}

#[tokio::test]
async fn a_members_role_decides_and_a_change_holds_at_once() {
    let service = Service::start().await;
    let (item_id, (ana, id)) = (service.file("a.txt", CONTENT).await, service.user("ana", Some("viewer")).await);
    let membership = |more| service.in_project(merged(json!({"user_id": id}), more));
    ana.op("items.get", json!({"item_id": item_id})).await;
    may_share(&ana, &item_id).await.refused(403, "missing_role");
    service.admin.call("projects.add_member", membership(json!({}))).await.refused(409, "already_member");

    let changed = service.admin.op("projects.update_member", membership(json!({"role": "editor"}))).await;
    assert_has(&changed, membership(json!({"role": "editor"})));
    assert_eq!(may_share(&ana, &item_id).await.ok()["created_by"], id);
    ana.call("projects.update_member", membership(json!({"role": "admin"}))).await.refused(403, "missing_role");
    for op in ["users.list", "share.policy.get", "share.policy.set"] {
        ana.call(op, json!({})).await.refused(403, "missing_role");
    }

    service.admin.op("projects.remove_member", membership(json!({}))).await;
    ana.call("items.get", json!({"item_id": item_id})).await.refused(403, "missing_role");
}

#[tokio::test]
async fn a_member_sees_only_their_own_projects_and_an_admin_all() {
    let service = Service::start().await;
    let (ana, _) = service.user("ana", Some("editor")).await;
    let hers = ana.op("projects.create", json!({"name": "Hers"})).await;
    let closed = service.admin.op("projects.create", json!({"name": "Closed"})).await;
    let listed = ana.op("projects.list", json!({})).await["items"].take();
    assert_eq!([column(&listed, "name"), column(&listed, "role")], [["Default", "Hers"], ["editor", "admin"]]);
    service.admin.op("items.list", json!({"project_id": hers["id"]})).await;

    let items = service.admin.upload(json!({"project_id": closed["id"]}), &[("a.txt", CONTENT)]).await;
    let link = service.admin.share(&items[0]["id"], json!({})).await;
    service.validate(&link).await.ok();
    assert_eq!(ana.op("share.link.list", json!({})).await["total"], 0);
    assert_eq!(ana.op("usage.current", json!({"organization_id": service.organization_id})).await["links"], json!([]));
    assert_eq!(ana.op("audit.list", json!({"subject_id": link["id"]})).await["items"], json!([]));
    let smuggled = service.in_project(json!({"target_item_id": items[0]["id"]}));
    ana.call("uploads.initiate", smuggled).await.absent();
}

#[tokio::test]
async fn a_users_token_ends_when_it_is_rotated_or_the_user_disabled() {
    let service = Service::start().await;
    let (ana, id) = service.user("ana", Some("viewer")).await;
    let twice = json!({"name": "Ana", "email": "ANA@example.org"});
    service.admin.call("users.create", twice).await.refused(409, "email_taken");
    let renewed = ana.with(&ana.op("users.rotate_token", json!({})).await["token"]);
    ana.call("auth.whoami", json!({})).await.refused(401, "invalid_credential");
    assert_eq!(renewed.op("auth.whoami", json!({})).await["email"], "ana@example.org");

    service.admin.op("users.disable", json!({"user_id": id})).await;
    renewed.call("auth.whoami", json!({})).await.refused(401, "invalid_credential");
    let users = service.admin.op("users.list", json!({})).await["items"].take();
    assert_eq!(column(&users, "name"), ["Admin", "ana"]);
    assert!(users[1]["disabled_at"].is_string());
}

#[tokio::test]
async fn an_organization_keeps_one_admin() {
    let service = Service::start().await;
    let first = json!({"user_id": service.admin_id});
    service.admin.call("users.disable", first.clone()).await.refused(409, "last_admin");
    let second = service.admin.op("users.create", json!({"name": "B", "email": "b@example.org", "admin": true})).await;
    let second = service.admin.with(&second["token"]);
    second.op("users.disable", first).await;
    second.op("items.list", service.in_project(json!({}))).await;
}

#[tokio::test]
async fn a_key_holds_the_scopes_it_was_given() {
    let service = Service::start().await;
    let item_id = service.file("a.txt", CONTENT).await;
    for (scope, creates, updates) in
        [("shares:write", 200, 403), ("shares:*", 200, 200), ("*:write", 200, 403), ("shares:manage", 403, 200)]
    {
        let (key, _) = service.key(&[scope], Some("editor")).await;
        assert_eq!(may_share(&key, &item_id).await.status, creates, "{scope}");
        let change = json!({"link_id": service.admin.share(&item_id, json!({})).await["id"], "label": "New"});
        assert_eq!(key.call("share.link.update", change).await.status, updates, "{scope}");
    }
    let (key, _) = service.key(&["shares:write"], Some("editor")).await;
    let request = service.visitor.post("share.link.create", link_terms(&item_id, json!({})));
    assert_eq!(Reply::of(request.header("x-api-key", key.credential.unwrap())).await.ok()["created_by"], Value::Null);
}

#[tokio::test]
async fn a_key_is_shown_once_and_ends_when_it_expires() {
    let service = Service::start().await;
    let input = json!({"name": "CI", "permissions": ["auth:read"], "expires_in_days": 1});
    let made = service.admin.op("api_keys.create", input).await;
    assert!(text(&made["key"]).starts_with(text(&made["prefix"])));
    let listed = service.admin.op("api_keys.list", json!({})).await;
    assert_has(&listed["items"][0], json!({"id": made["id"], "name": "CI", "permissions": ["auth:read"]}));
    assert!(!listed.to_string().contains(text(&made["key"])));

    let key = service.admin.with(&made["key"]);
    assert_eq!(key.op("auth.whoami", json!({})).await["kind"], "api_key");
    service.clock.advance(DAY);
    key.call("auth.whoami", json!({})).await.refused(401, "invalid_credential");
}

#[tokio::test]
async fn nobody_hands_out_a_scope_or_role_that_they_lack() {
    let service = Service::start().await;
    let (key, _) = service.key(&["api_keys:write", "users:write", "shares:read"], Some("admin")).await;
    let with_scope = |scope| json!({"name": "More", "permissions": [scope]});
    key.op("api_keys.create", with_scope("shares:read")).await;
    for scope in ["shares:write", "shares:*", "*:read"] {
        key.call("api_keys.create", with_scope(scope)).await.refused(403, "missing_scope");
    }
    service.admin.call("api_keys.create", with_scope("*")).await.refused(403, "missing_scope");
    service.admin.call("api_keys.create", with_scope("everything")).await.invalid("permissions");
    key.call("users.create", json!({"name": "B", "email": "b@example.org"})).await.refused(403, "missing_role");
    key.call("users.rotate_token", json!({"user_id": service.admin_id})).await.refused(403, "missing_role");
}
