use crate::harness::*;

async fn keyed(caller: &Caller, key: &str, op: &str, input: &Value) -> Reply {
    Reply::of(caller.post(op, input.clone()).header("idempotency-key", key)).await
}

async fn create(caller: &Caller, terms: &Value) -> Reply {
    keyed(caller, "once", "share.link.create", terms).await
}

async fn terms(service: &Service) -> Value {
    link_terms(&service.file("report.txt", CONTENT).await, json!({}))
}

#[tokio::test]
async fn repeats_do_the_work_once_also_at_once_and_on_two_instances() {
    let service = Service::start().await;
    let (twin, terms) = (service.twin(&[]).await, terms(&service).await);
    let replies = join_all([&service, &twin].repeat(6).into_iter().map(|it| create(&it.admin, &terms))).await;
    assert!(replies.iter().all(|reply| reply.ok() == replies[0].ok()));
    assert_eq!(replies.iter().filter(|reply| reply.headers.contains_key("idempotent-replayed")).count(), 11);
    assert_eq!(service.admin.op("share.link.list", json!({})).await["total"], 1);
}

#[tokio::test]
async fn another_body_is_a_conflict_but_another_order_of_fields_is_not() {
    let service = Service::start().await;
    let terms = terms(&service).await;
    let first = create(&service.admin, &terms).await.ok();
    let reordered = Value::Object(terms.as_object().unwrap().clone().into_iter().rev().collect());
    assert_eq!(create(&service.admin, &reordered).await.ok(), first);
    let other = merged(terms, json!({"password": "another password"}));
    create(&service.admin, &other).await.refused(409, "idempotency_conflict");
}

#[tokio::test]
async fn a_key_belongs_to_one_principal_and_operation_for_a_day() {
    let service = Service::start().await;
    let (terms, (editor, _)) = (terms(&service).await, service.user("ana", Some("editor")).await);
    let first = create(&service.admin, &terms).await.ok();
    assert_ne!(create(&editor, &terms).await.ok()["id"], first["id"]);
    keyed(&service.admin, "once", "projects.create", &json!({"name": "Other"})).await.ok();

    let service = service.restart(&[]).await;
    service.clock.advance(23 * HOUR);
    service.server.instance.engine.sweep().await.unwrap();
    assert_eq!(create(&service.admin, &terms).await.ok(), first);
    service.clock.advance(HOUR);
    assert_ne!(create(&service.admin, &terms).await.ok()["id"], first["id"]);
}

#[tokio::test]
async fn a_failure_is_not_stored() {
    let service = Service::start().await;
    let open = merged(terms(&service).await, json!({"password": null}));
    create(&service.admin, &open).await.invalid("password");
    service.admin.op("share.policy.set", json!({"allow_no_password": true})).await;
    create(&service.admin, &open).await.ok();
}

#[tokio::test]
async fn a_public_operation_ignores_the_key() {
    let service = Service::start().await;
    let link = service.link(json!({})).await;
    let input = opening(&link, json!({}));
    keyed(&service.admin, "once", "share.link.validate", &input).await.ok();
    service.revoke(&link).await;
    keyed(&service.admin, "once", "share.link.validate", &input).await.shut();
}

#[tokio::test]
async fn a_replay_needs_the_role_and_a_live_target_and_is_audited() {
    let service = Service::start().await;
    let (terms, (editor, user_id)) = (terms(&service).await, service.user("ana", Some("editor")).await);
    let first = create(&editor, &terms).await.ok();
    let give = |role| {
        service.admin.op("projects.update_member", service.in_project(json!({"user_id": user_id, "role": role})))
    };
    give("viewer").await;
    create(&editor, &terms).await.refused(403, "missing_role");
    give("editor").await;
    assert_eq!(create(&editor, &terms).await.ok(), first);
    service.admin.op("items.delete", json!({"item_id": terms["target_id"]})).await;
    create(&editor, &terms).await.absent();

    let trail = service.admin.op("audit.list", json!({"operation": "share.link.create"})).await;
    assert_eq!(json!(column(&trail["items"], "code")), json!(["not_found", "replayed", "missing_role", null]));
}

#[tokio::test]
async fn a_repeated_delete_replays_though_its_record_is_gone() {
    let service = Service::start().await;
    let mut inputs = inputs::of_guarded_operations(&service).await;
    let deleting = json!({"item_id": service.file("a.txt", CONTENT).await, "lifecycle_state": "deleted"});
    // In an order in which none takes away what a later one needs.
    let ids = [
        "visualization.profile.delete",
        "share.link.revoke",
        "uploads.fail",
        "items.delete",
        "collections.delete",
        "documents.delete",
        "api_keys.revoke",
        "projects.remove_member",
        "users.disable",
    ];
    inputs.retain(|(id, _)| ids.contains(id));
    inputs.sort_by_key(|(id, _)| ids.iter().position(|it| it == id));
    for (id, input) in inputs.into_iter().chain([("items.update", deleting)]) {
        let first = keyed(&service.admin, "once", id, &input).await.ok();
        assert_eq!(keyed(&service.admin, "once", id, &input).await.ok(), first, "{id}");
        assert!([404, 409].contains(&keyed(&service.admin, "again", id, &input).await.status), "{id}");
    }
}

#[tokio::test]
async fn a_read_ignores_the_key_and_stores_nothing() {
    let service = Service::start().await;
    let item = json!({"item_id": service.file("report.txt", CONTENT).await});
    keyed(&service.admin, "once", "items.get", &item).await.ok();
    service.admin.op("items.update", merged(item.clone(), json!({"name": "Renamed"}))).await;
    assert_eq!(keyed(&service.admin, "once", "items.get", &item).await.ok()["item"]["name"], "Renamed");
    assert_eq!(service.sql("SELECT id FROM replays").await, [""; 0]);
}
