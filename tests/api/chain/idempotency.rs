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
    service.server.instance.kernel.host().sweep().await.unwrap();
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
