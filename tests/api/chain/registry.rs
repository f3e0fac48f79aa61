//! A walk over every operation. One that is added without an entry in [`inputs`] fails it.

use std::collections::BTreeSet;

use crate::harness::*;

/// These name nothing that could belong to another organization.
const ABOUT_THE_CALLER: [&str; 3] = ["auth.whoami", "organizations.create", "share.link.filters"];

/// A valid input for each operation that needs a credential, naming records of the first organization.
async fn inputs(service: &Service) -> Vec<(&'static str, Value)> {
    let link = service.map_link(json!({})).await;
    let item = json!({"item_id": link["target_id"]});
    let style = merged(item.clone(), json!({"name": "Red", "type": "singleband", "config": {"bands": [1]}}));
    let text = json!({"kind": "text", "name": "Note", "body": "Hello"});
    let id_of = async |op, input| service.admin.op(op, input).await["id"].take();

    let project = service.in_project(json!({}));
    let organization = json!({"organization_id": service.organization_id});
    let user = json!({"user_id": service.user("ben", Some("editor")).await.1});
    let member = service.in_project(merged(user.clone(), json!({"role": "admin"})));
    let collection = json!({"collection_id": service.collection("Survey", &[("a", b"a")]).await});
    let document = json!({"document_id": id_of("documents.create", service.in_project(text.clone())).await});
    let upload = json!({"upload_id": id_of("uploads.initiate", project.clone()).await});
    let profile =
        json!({"item_id": link["target_id"], "profile_id": id_of("visualization.profile.create", style.clone()).await});
    let asset_id = service.admin.op("items.list_assets", item.clone()).await["items"][0]["id"].take();
    let share = json!({"link_id": link["id"]});
    let content = json!({"content": text, "password": PASSWORD, "expires_in_days": 1});
    let with = |base: &Value, more| merged(base.clone(), more);
    let name = || json!({"name": "New"});

    let groups: Vec<(&[&str], Value)> = vec![
        (&["auth.whoami", "share.link.filters"], json!({})),
        (&["organizations.create"], name()),
        (&["api_keys.list", "audit.list", "projects.list", "users.list"], organization.clone()),
        (&["share.policy.get", "share.policy.set", "usage.current", "usage.history"], organization.clone()),
        (&["share.email_template.get", "share.email_template.set"], organization.clone()),
        (&["api_keys.create", "projects.create"], with(&organization, name())),
        (&["organizations.allow_sources"], with(&organization, json!({"prefixes": []}))),
        (&["users.create"], with(&organization, json!({"name": "Cy", "email": "cy@example.org"}))),
        (&["api_keys.revoke"], json!({"key_id": service.key(&[], None).await.1})),
        (&["users.disable", "users.rotate_token"], user.clone()),
        (&["projects.add_member", "projects.update_member"], member),
        (&["projects.remove_member"], with(&project, user)),
        (&["collections.list", "documents.list", "items.list", "share.link.list", "uploads.initiate"], project.clone()),
        (&["collections.create", "items.create"], with(&project, name())),
        (&["collections.get", "collections.update", "collections.delete"], collection),
        (&["documents.create"], with(&project, text)),
        (&["documents.get", "documents.delete"], document),
        (&["items.get", "items.update", "items.delete", "items.list_assets", "items.tile.tilejson"], item.clone()),
        (&["items.asset.download"], with(&item, json!({"asset_id": asset_id}))),
        (&["items.asset.register"], with(&item, json!({"url": "s3://bucket/a.tif"}))),
        (&["items.tile.render"], with(&item, json!({"z": 0, "x": 0, "y": 0}))),
        (&["provenance.get"], json!({"entity_type": "share_link", "entity_id": link["id"]})),
        (&["share.content.create"], with(&project, content)),
        (&["share.link.create"], link_terms(&link["target_id"], json!({}))),
        (&["share.link.get", "share.link.events", "share.link.update", "share.link.revoke"], share.clone()),
        (&["share.link.revoke_recipient"], with(&share, json!({"email": "ana@example.org"}))),
        (&["share.link.send_email"], with(&share, json!({"recipients": ["ana@example.org"]}))),
        (&["uploads.get", "uploads.complete", "uploads.fail"], upload.clone()),
        (&["uploads.signed_url"], with(&upload, json!({"file_name": "a"}))),
        (&["visualization.profile.create"], style),
        (&["visualization.profile.set_default", "visualization.profile.delete"], profile),
        (&["visualization.profiles.list"], item),
    ];
    groups.into_iter().flat_map(|(ids, input)| ids.iter().map(move |id| (*id, input.clone()))).collect()
}

#[tokio::test]
async fn every_operation_refuses_no_credential_a_missing_scope_a_missing_role_and_another_organization() {
    let service = Service::start().await;
    let (inputs, registry) = (inputs(&service).await, service.server.instance.kernel.registry());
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

#[tokio::test]
async fn every_operation_names_an_unknown_field() {
    let service = Service::start().await;
    for operation in service.server.instance.kernel.registry().listed() {
        service.admin.call(operation.id, json!({"mistyped": 1})).await.invalid("mistyped");
    }
}

#[tokio::test]
async fn openapi_shows_each_operation_as_it_is_declared() {
    let service = Service::start().await;
    let document = Reply::of(service.visitor.get("/openapi.json")).await.ok();
    assert_eq!(document["openapi"], "3.1.0");
    let post = |id: &str| &document["paths"][format!("/v1/op/{id}")]["post"];
    let listed: Vec<_> = service.server.instance.kernel.registry().listed().collect();
    for operation in &listed {
        assert_has(post(operation.id), json!({"operationId": operation.id, "summary": operation.summary}));
    }
    let public: Vec<_> = listed.iter().map(|it| it.id).filter(|id| post(id)["x-public"] == true).collect();
    assert_eq!(
        public,
        ["share.access", "share.download", "share.link.validate", "share.tile.render", "share.tilejson"]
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
