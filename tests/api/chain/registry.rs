//! A walk over every operation. One that is added without an entry in [`inputs`] fails it.

use std::collections::BTreeSet;

use postern_kernel::{Caller as Presented, Request};

use crate::harness::*;

/// These name nothing that could belong to another organization.
const ABOUT_THE_CALLER: [&str; 3] = ["auth.whoami", "organizations.create", "share.link.filters"];

#[tokio::test]
async fn every_operation_refuses_no_credential_a_missing_scope_a_missing_role_and_another_organization() {
    let service = Service::start().await;
    let (inputs, registry) =
        (inputs::of_guarded_operations(&service).await, service.server.instance.engine.kernel().registry());
    let guarded: BTreeSet<_> = registry.listed().filter(|it| !it.public).map(|it| it.id).collect();
    assert_eq!(inputs.iter().map(|(id, _)| *id).collect::<BTreeSet<_>>(), guarded);

    let scopes: BTreeSet<_> = registry.listed().map(|it| it.scope).collect();
    let (stranger, _) = service.stranger().await;
    let (viewer, _) = service.user("vi", Some("viewer")).await;
    let (no_member, _) = service.key(&Vec::from_iter(scopes.clone()), None).await;
    let forger = service.admin.with(&json!("pu_00000000_made-up"));
    for (id, input) in inputs {
        let operation = registry.descriptor(id).unwrap();
        let other_scopes: Vec<_> = scopes.iter().copied().filter(|scope| *scope != operation.scope).collect();
        let (unscoped, _) = service.key(&other_scopes, Some("admin")).await;
        let mut refusals = vec![
            (&service.visitor, 401, "missing_credential"),
            (&forger, 401, "invalid_credential"),
            (&unscoped, 403, "missing_scope"),
        ];
        refusals.extend((id != "auth.whoami").then_some((&no_member, 403, "missing_role")));
        refusals.extend((operation.tier != postern_kernel::Tier::Read).then_some((&viewer, 403, "missing_role")));
        refusals.extend((!ABOUT_THE_CALLER.contains(&id)).then_some((&stranger, 404, "not_found")));
        for (caller, status, code) in refusals {
            let reply = caller.call(id, input.clone()).await;
            assert_eq!(reply.status, status, "{id}: {:?}", reply.body);
            reply.refused(status, code);
        }
    }
}

/// In process, since an unlisted operation is not served at `/v1/op`.
async fn status_of(service: &Service, caller: &Caller, id: &str, input: &Value) -> u16 {
    let presented = caller.credential.clone().map_or(Presented::Anonymous, Presented::Credential);
    let mut request = Request::new(id, input.clone()).by(presented);
    request.attachment = Some(Box::pin(futures_util::stream::empty()));
    service.server.instance.engine.kernel().call(request).await.result.map_or_else(|problem| problem.status(), |_| 200)
}

#[tokio::test]
async fn every_public_operation_refuses_a_forged_secret_and_one_whose_source_has_ended() {
    let service = Service::start().await;
    let (editor, user_id) = service.user("ana", Some("editor")).await;
    let (links, inputs) = inputs::of_public_operations(&service, &editor).await;
    let public: BTreeSet<_> =
        service.server.instance.engine.kernel().registry().all().filter(|it| it.public).map(|it| it.id).collect();
    // It takes no secret and gives nothing.
    assert_eq!(inputs.iter().map(|(id, _)| *id).chain(["sign_ins.request"]).collect::<BTreeSet<_>>(), public);

    for (id, input) in &inputs {
        assert_eq!(status_of(&service, &service.visitor, id, input).await, 200, "{id}");
        let secrets: Vec<_> =
            ["token", "password", "grant", "ticket", "code"].into_iter().filter(|it| input.get(it).is_some()).collect();
        assert!(!secrets.is_empty(), "{id}");
        for field in secrets {
            let forged = merged(input.clone(), json!({field: format!("{}x", text(&input[field]))}));
            assert_eq!(status_of(&service, &service.service_role, id, &forged).await, 401, "{id}: {field}");
        }
    }
    join_all(links.iter().map(|link| service.revoke(link))).await;
    service.admin.op("users.disable", json!({"user_id": user_id})).await;
    for (id, input) in &inputs {
        assert_eq!(status_of(&service, &service.service_role, id, input).await, 401, "{id}");
    }
}

#[tokio::test]
async fn an_unlisted_operation_is_not_served_and_its_route_refuses_as_the_others_do() {
    let service = Service::start().await;
    let unlisted: Vec<_> = service.server.instance.engine.kernel().registry().all().filter(|it| it.unlisted).collect();
    for operation in &unlisted {
        service.service_role.call(operation.id, json!({})).await.refused(404, "unknown_operation");
    }
    assert_eq!(unlisted.iter().filter(|it| !it.public).map(|it| it.id).collect::<Vec<_>>(), ["metrics.read"]);
    for (caller, status, code) in [
        (service.visitor.clone(), 401, "missing_credential"),
        (service.admin.with(&json!("made-up")), 401, "invalid_credential"),
        (service.key(&["items:read"], Some("admin")).await.0, 403, "missing_scope"),
        (service.key(&["metrics:read"], None).await.0, 403, "missing_role"),
        (service.user("ana", Some("admin")).await.0, 403, "missing_role"),
        (service.stranger().await.0, 403, "missing_role"),
    ] {
        service.metrics(&caller).await.refused(status, code);
    }
}

#[tokio::test]
async fn every_operation_names_an_unknown_field() {
    let service = Service::start().await;
    for operation in service.server.instance.engine.kernel().registry().listed() {
        service.admin.call(operation.id, json!({"mistyped": 1})).await.invalid("mistyped");
    }
}

#[tokio::test]
async fn openapi_shows_each_operation_as_it_is_declared() {
    let service = Service::start().await;
    let document = Reply::of(service.visitor.get("/openapi.json")).await.ok();
    assert_eq!(document["openapi"], "3.1.0");
    let post = |id: &str| &document["paths"][format!("/v1/op/{id}")]["post"];
    let listed: Vec<_> = service.server.instance.engine.kernel().registry().listed().collect();
    for operation in &listed {
        assert_has(post(operation.id), json!({"operationId": operation.id, "summary": operation.summary}));
    }
    let public: Vec<_> = listed.iter().map(|it| it.id).filter(|id| post(id)["x-public"] == true).collect();
    assert_eq!(
        public,
        [
            "sessions.create",
            "share.access",
            "share.browse",
            "share.download",
            "share.features",
            "share.layers",
            "share.link.validate",
            "share.measure",
            "share.point",
            "share.preview",
            "share.tile.render",
            "share.tilejson",
            "sign_ins.request"
        ]
    );
    for (id, tier, scope, produces) in [
        ("share.link.create", "share_export", "shares:write", json!(["share_link"])),
        ("share.link.revoke", "destructive", "shares:write", json!([])),
        ("share.link.update", "compute", "shares:manage", json!([])),
        ("share.link.validate", "read", "shares:read", json!([])),
        ("share.tilejson", "read", "shares:read", json!([])),
        ("share.download", "share_export", "shares:read", json!([])),
    ] {
        assert_has(post(id), json!({"x-side-effect": tier, "x-required-scope": scope, "x-produces": produces}));
    }
    assert_has(post("share.tile.render"), json!({"x-raw-response": true, "x-output-media-type": "image/png"}));
}
