use super::*;

/// A valid input for each operation that needs a credential, naming records of the first organization.
pub async fn of_guarded_operations(service: &Service) -> Vec<(&'static str, Value)> {
    let link = service.small_map_link(json!({})).await;
    let item = json!({"item_id": link["target_id"]});
    let style = merged(item.clone(), json!({"name": "Red", "type": "singleband", "config": {"bands": [1]}}));
    let text = json!({"kind": "text", "name": "Note", "body": "Hello"});
    let id_of = async |op, input| service.admin.op(op, input).await["id"].take();

    let project = service.in_project(json!({}));
    let organization = json!({"organization_id": service.organization_id});
    let user = json!({"user_id": service.user(&uuid::Uuid::new_v4().to_string(), Some("editor")).await.1});
    let member = service.in_project(merged(user.clone(), json!({"role": "admin"})));
    let collection = json!({"collection_id": service.collection("Survey", &[("a", b"a")]).await});
    let document = json!({"document_id": id_of("documents.create", service.in_project(text.clone())).await});
    let upload = json!({"upload_id": id_of("uploads.initiate", project.clone()).await});
    let profile =
        json!({"item_id": link["target_id"], "profile_id": id_of("visualization.profile.create", style.clone()).await});
    let asset_id = service.admin.op("items.list_assets", item.clone()).await["items"][0]["id"].take();
    let target = json!({"target_type": "item", "target_id": link["target_id"]});
    let share = json!({"link_id": link["id"]});
    // Without a relay this is refused, and the link has no recipient.
    service
        .admin
        .call("share.link.send_email", merged(share.clone(), json!({"recipients": ["ana@example.org"]})))
        .await;
    let content = json!({"content": text, "password": PASSWORD, "expires_in_days": 1});
    // Nothing is ever sent to it: it wants an event that cannot match, and a name of loopback is refused.
    let hook = json!({"event_type": "*", "endpoint_url": "http://localhost:1/", "filter_config": {"link_id": "none"}});
    let subscription = json!({"subscription_id": id_of("event_subscriptions.create", hook.clone()).await});
    let with = |base: &Value, more| merged(base.clone(), more);
    let name = || json!({"name": "New"});

    let groups: Vec<(&[&str], Value)> = vec![
        (&["auth.whoami", "share.link.filters"], json!({})),
        (&["organizations.create"], name()),
        (&["api_keys.list", "audit.list", "projects.list", "users.list"], organization.clone()),
        (&["share.policy.get", "share.policy.set", "usage.current", "usage.history"], organization.clone()),
        (&["share.email_template.get", "share.email_template.set"], organization.clone()),
        (&["api_keys.create", "projects.create"], with(&organization, name())),
        (&["usage.budget.get", "event_subscriptions.list"], organization.clone()),
        (&["usage.budget.set"], with(&organization, json!({"monthly": {}}))),
        (&["event_subscriptions.create"], with(&organization, hook)),
        (&["event_subscriptions.get", "event_subscriptions.update", "event_subscriptions.test"], subscription.clone()),
        (&["event_subscriptions.deliveries", "event_subscriptions.delete"], subscription),
        (&["organizations.allow_sources"], with(&organization, json!({"prefixes": []}))),
        (&["users.create"], with(&organization, json!({"name": "Cy", "email": "cy@example.org"}))),
        (&["api_keys.revoke"], json!({"key_id": service.key(&[], None).await.1})),
        (&["sessions.end", "sessions.list", "sign_ins.create"], user.clone()),
        (&["users.set_admin"], with(&user, json!({"admin": false}))),
        (&["organizations.rename"], with(&organization, name())),
        (&["usage.links"], with(&organization, json!({"month": "2030-01"}))),
        (&["library.list"], project.clone()),
        (&["library.get", "library.thumbnail"], target.clone()),
        (&["library.tile"], with(&target, json!({"z": 0, "x": 0, "y": 0}))),
        (&["users.disable", "users.rotate_token", "users.update"], user.clone()),
        (&["projects.add_member", "projects.update_member"], member),
        (&["users.dependents"], user.clone()),
        (&["projects.dependents"], with(&project, user.clone())),
        (&["projects.remove_member"], with(&project, user)),
        (&["collections.list", "documents.list", "items.list", "share.link.list", "uploads.initiate"], project.clone()),
        (&["projects.members", "projects.unused", "projects.update"], project.clone()),
        (
            &["share.link.check"],
            with(&project, json!({"target_type": "item", "password": PASSWORD, "expires_in_days": 1})),
        ),
        (&["collections.create", "items.create"], with(&project, name())),
        (&["collections.get", "collections.update", "collections.delete", "collections.purge"], collection),
        (&["documents.create"], with(&project, text)),
        (&["documents.get", "documents.delete", "documents.purge"], document),
        (&["items.get", "items.update", "items.delete", "items.list_assets", "items.tile.tilejson"], item.clone()),
        (&["items.purge"], item.clone()),
        (&["items.asset.download", "assets.delete"], with(&item, json!({"asset_id": asset_id}))),
        (&["items.asset.register"], with(&item, json!({"url": "s3://bucket/a.tif"}))),
        (&["items.tile.wmts_capabilities"], item.clone()),
        (&["items.tile.render", "items.tile.wmts_get_tile"], with(&item, json!({"z": 0, "x": 0, "y": 0}))),
        (&["provenance.get"], json!({"entity_type": "share_link", "entity_id": link["id"]})),
        (&["share.content.create"], with(&project, content)),
        (&["share.link.create"], link_terms(&link["target_id"], json!({}))),
        (&["share.link.get", "share.link.events", "share.link.update", "share.link.revoke"], share.clone()),
        (&["share.link.reissue", "share.link.usage"], share.clone()),
        (&["share.link.revoke_recipient"], with(&share, json!({"email": "ana@example.org"}))),
        (&["share.link.send_email"], with(&share, json!({"recipients": ["ana@example.org"]}))),
        (&["uploads.get", "uploads.complete", "uploads.fail"], upload.clone()),
        (&["uploads.signed_url"], with(&upload, json!({"file_name": "a"}))),
        (&["uploads.signed_urls"], with(&upload, json!({"files": [{"file_name": "a"}]}))),
        (&["visualization.profile.create"], style),
        (&["visualization.profile.set_default", "visualization.profile.delete"], profile),
        (&["visualization.profiles.list"], item),
    ];
    groups.into_iter().flat_map(|(ids, input)| ids.iter().map(move |id| (*id, input.clone()))).collect()
}

/// Links, and valid inputs for each public operation, with secrets that come from those links or from `member`.
pub async fn of_public_operations(service: &Service, member: &Caller) -> ([Value; 2], Vec<(&'static str, Value)>) {
    let link = service.small_map_link(json!({"permission": "download"})).await;
    let (tile, mut inputs) = (json!({"z": 9, "x": 0, "y": 0}), Vec::new());
    for secrets in [opening(&link, json!({})), json!({"grant": service.grant(&link).await})] {
        let ids =
            ["share.access", "share.download", "share.layers", "share.link.validate", "share.tilejson", "share.wmts"];
        inputs.extend(ids.map(|id| (id, secrets.clone())));
        inputs.push(("share.tile.render", merged(secrets, tile.clone())));
    }
    let (job, calls) = crate::share::browsing::job_and_calls(service, json!({})).await;
    for secrets in [opening(&job, json!({})), json!({"grant": service.grant(&job).await})] {
        inputs.extend(calls.iter().map(|(id, input)| (*id, merged(secrets.clone(), input.clone()))));
    }
    let map = member.op("items.tile.tilejson", json!({"item_id": link["target_id"]})).await;
    let grant = text(&map["tiles"][0]).split('/').find(|segment| segment.starts_with("pg_"));
    inputs.push(("items.tile.fetch", merged(tile, json!({"grant": grant}))));
    inputs.push(("items.tile.fetch_wmts", json!({"grant": grant})));
    let upload_id = member.op("uploads.initiate", service.in_project(json!({}))).await["id"].take();
    let signed = member.op("uploads.signed_url", json!({"upload_id": upload_id, "file_name": "a", "size": 0})).await;
    let ticket = json!({"ticket": text(&signed["upload_url"]).rsplit('/').next()});
    inputs.push(("uploads.append", merged(ticket.clone(), json!({"offset": 0}))));
    inputs.extend(["uploads.offset", "uploads.receive"].map(|id| (id, ticket.clone())));
    let sign_in = member.op("sign_ins.create", json!({})).await;
    inputs.push(("sessions.create", json!({"code": text(&sign_in["url"]).rsplit('/').next()})));
    ([link, job], inputs)
}
