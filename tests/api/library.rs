//! The operations that the console reads from.

use postern_raster::synth::GeoTiff;

use crate::harness::*;

#[tokio::test]
async fn the_library_lists_all_kinds_with_sizes_and_draws_them_as_a_link_would() {
    let service = Service::start().await;
    let image = GeoTiff::new(8, 8).epsg(4326).north_up(0.0, 80.0, 10.0).rgb(|_, _| [120; 3]);
    let folder = service.collection("Job", &[("a.tif", &image), ("b.txt", CONTENT)]).await;
    let item = service.file("c.txt", CONTENT).await;
    service
        .admin
        .op("documents.create", service.in_project(json!({"kind": "text", "name": "Note", "body": "Hi"})))
        .await;
    let list = async |more| service.admin.op("library.list", service.in_project(more)).await;
    let all = list(json!({})).await["items"].take();
    let row = |it: &Value| json!([it["name"], it["files"], it["size"], it["pictures"]]);
    let wanted = json!([["Note", 0, 4, 0], ["c.txt", 1, CONTENT.len(), 0], ["Job", 2, CONTENT.len() + image.len(), 1]]);
    assert_eq!(Value::from_iter(all.as_array().unwrap().iter().map(row)), wanted);
    assert_eq!(list(json!({"cursor": list(json!({"limit": 2})).await["next_cursor"]})).await["items"], json!([all[2]]));
    assert_eq!(column(&list(json!({"collection_id": folder})).await["items"], "name"), ["b.txt", "a.tif"]);

    let target = json!({"target_type": "collection", "target_id": folder});
    let found = service.admin.op("library.get", target.clone()).await;
    assert_has(&found, all[2].clone());
    assert_eq!(service.admin.call("library.thumbnail", target.clone()).await.header("content-type"), "image/webp");
    service
        .admin
        .call("library.thumbnail", json!({"target_type": "item", "target_id": item}))
        .await
        .refused(400, "no_preview");

    let (tile, limits) = (
        json!({"layer": found["layers"][0]["id"], "z": 2, "x": 2, "y": 1}),
        json!({"max_zoom": 1, "watermark": "Draft"}),
    );
    let link = service
        .admin
        .share(&folder, merged(limits.clone(), json!({"target_type": "collection", "browse": true})))
        .await;
    let (shared, own) =
        (service.visitor.call("share.tile.render", opening(&link, tile.clone())).await, merged(target, tile));
    assert_eq!(service.admin.call("library.tile", merged(own.clone(), limits)).await.body, shared.body);
    assert_ne!(service.admin.call("library.tile", own.clone()).await.body, shared.body);
    service.admin.call("library.tile", merged(own, json!({"layer": null}))).await.invalid("layer");
}

#[tokio::test]
async fn links_are_found_by_the_words_of_their_labels() {
    let service = Service::start().await;
    let item = service.file("a.txt", CONTENT).await;
    for label in ["Überflug Nord", "ПОЛЕ 100%", "north_field"] {
        service.admin.share(&item, json!({"label": label})).await;
    }
    for (query, found) in
        [("nord über", 1), ("NOR", 2), ("поле", 1), ("%", 1), ("_", 1), ("!", 0), (" ", 3), ("nord süd", 0)]
    {
        let page =
            service.admin.op("share.link.list", service.in_project(json!({"query": query, "count": false}))).await;
        assert_eq!((column(&page["items"], "id").len(), &page["total"]), (found, &Value::Null), "{query}");
    }
}

#[tokio::test]
async fn a_links_usage_is_told_by_day_and_by_month() {
    let service = Service::start().await;
    let link = service.download_link(json!({"budget": {"bytes_out": 1000}, "expires_in_days": 7})).await;
    let month = service.usage().await["month"].take();
    Reply::of(service.route(&link, "download")).await;
    let rows =
        service.admin.op("usage.links", json!({"organization_id": service.organization_id, "month": month})).await;
    assert_has(
        &rows["links"][0],
        json!({"budget": {"bytes_out": 1000}, "spent": {"bytes_out": CONTENT.len(), "downloads": 1}}),
    );
    service.clock.advance(2 * DAY);
    service.validate(&link).await.ok();
    // So that it is noon, and midnight cannot pass during the test.
    let offset = 720 - i32::from(service.clock.now().date_time().hour()) * 60;
    let usage = service
        .admin
        .op("share.link.usage", json!({"link_id": link["id"], "days": 4, "utc_offset_minutes": offset}))
        .await;
    assert_eq!([column(&usage["days"], "downloads"), column(&usage["days"], "views")], [[0, 1, 0, 0], [0, 0, 0, 1]]);
}
