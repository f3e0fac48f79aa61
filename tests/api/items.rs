//! Items and collections.

use crate::harness::*;

#[tokio::test]
async fn an_item_is_made_filled_changed_and_deleted() {
    let service = Service::start().await;
    let described = json!({"name": "Plot 7", "bbox": [1.5, 2.5, 3.5, 4.5], "properties": {"crop": "rye"}});
    let item = service.admin.op("items.create", service.in_project(described.clone())).await;
    let id = json!({"item_id": item["id"]});
    let filled =
        service.admin.upload(service.in_project(json!({"target_item_id": item["id"]})), &[("a", CONTENT)]).await;
    assert_eq!(column(&json!(filled), "id"), [item["id"].clone()]);

    let change = merged(id.clone(), json!({"datetime": "2030-01-01T01:00:00+01:00", "name": null}));
    service.admin.op("items.update", change).await;
    let read = service.admin.op("items.get", id.clone()).await;
    assert_has(&read["item"], merged(described, json!({"datetime": "2030-01-01T00:00:00Z"})));
    assert_eq!(service.admin.op("items.list_assets", id.clone()).await["items"], read["assets"]);
    let asset = merged(id.clone(), json!({"asset_id": read["assets"][0]["id"]}));
    assert_eq!(service.admin.call("items.asset.download", asset.clone()).await.body, CONTENT);
    let through_another = merged(asset.clone(), json!({"item_id": service.file("b", b"b").await}));
    service.admin.call("items.asset.download", through_another).await.absent();

    service.admin.op("items.delete", id.clone()).await;
    for op in ["items.get", "items.update", "items.delete", "items.list_assets"] {
        service.admin.call(op, id.clone()).await.absent();
    }
    service.admin.call("items.asset.download", asset).await.absent();
    assert_eq!(column(&service.admin.op("items.list", service.in_project(json!({}))).await["items"], "name"), ["b"]);
    assert_eq!(service.sql("SELECT name FROM items WHERE deleted_at IS NOT NULL").await, ["Plot 7"]);
}

#[tokio::test]
async fn a_collection_holds_items_and_leaves_them_when_it_is_deleted() {
    let service = Service::start().await;
    let link = service.collection_link(&[("a", b"a"), ("b", b"b"), ("c", b"c")]).await;
    service.file("loose", CONTENT).await;
    let id = service.in_project(json!({"collection_id": link["target_id"]}));
    let names = async |input| column(&service.admin.op("items.list", input).await["items"], "name");
    assert_eq!(names(merged(id.clone(), json!({"limit": 2, "offset": 1}))).await, ["b", "a"]);
    assert_eq!(names(service.in_project(json!({"uncollected": true}))).await, ["loose"]);

    service.admin.op("collections.update", merged(id.clone(), json!({"name": "Final"}))).await;
    let collection = service.admin.op("collections.get", id.clone()).await;
    assert_has(&collection, json!({"name": "Final", "item_count": 3}));
    assert_eq!(service.admin.op("collections.list", service.in_project(json!({}))).await["items"], json!([collection]));
    assert_eq!(service.validate(&link).await.ok()["target"]["name"], "Final");

    service.admin.op("collections.delete", id.clone()).await;
    service.admin.call("collections.get", id).await.absent();
    service.validate(&link).await.absent();
    assert_eq!(names(service.in_project(json!({"uncollected": true}))).await.len(), 4);
}

#[tokio::test]
async fn a_file_is_registered_only_from_an_allowed_prefix() {
    let service = Service::start().await;
    let allowed = json!({"organization_id": service.organization_id, "prefixes": ["s3://bucket/ours"]});
    service.admin.call("organizations.allow_sources", allowed.clone()).await.refused(403, "missing_role");
    assert_eq!(service.service_role.op("organizations.allow_sources", allowed.clone()).await, allowed);

    let item_id = service.file("a", CONTENT).await;
    let register = |url| service.admin.call("items.asset.register", json!({"item_id": item_id, "url": url}));
    register("s3://bucket/ours-not/a.tif").await.refused(403, "source_not_allowed");
    register("s3://bucket/ours/../theirs/a.tif").await.invalid("url");
    register("file:///a.tif").await.invalid("url");
}
