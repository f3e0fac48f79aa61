//! Erasing what is unused, and sparing what is not.

use crate::erasure::{erased, unused};
use crate::harness::*;

async fn purge_if_unused(service: &Service, kind: &str, id: &Value, seconds: u64) -> Reply {
    service
        .admin
        .call(&format!("{kind}s.purge"), json!({format!("{kind}_id"): id, "if_unused_for_seconds": seconds}))
        .await
}

#[tokio::test]
async fn what_is_unused_is_what_no_live_link_reaches() {
    let service = Service::start().await;
    let files: [(&str, &[u8]); 2] = [("a", b"1"), ("b", b"22")];
    let mut folders = Vec::new();
    for name in ["shared", "partly", "expired"] {
        folders.push(service.collection(name, &files).await);
    }
    for (folder, days) in [(&folders[0], 9), (&folders[2], 1)] {
        service.admin.share(folder, json!({"target_type": "collection", "expires_in_days": days})).await;
    }
    let partly = service.admin.op("items.list", service.in_project(json!({"collection_id": folders[1]}))).await;
    service.admin.share(&partly["items"][0]["id"], json!({"expires_in_days": 9})).await;
    let seen = service.link(json!({"max_views": 1, "expires_in_days": 9})).await;
    service.validate(&seen).await.ok();
    assert_eq!(column(&unused(&service).await, "name"), ["a"]);

    service.clock.advance(2 * DAY);
    service
        .admin
        .op("uploads.initiate", service.in_project(json!({"target_item_id": service.file("new", b"1").await})))
        .await;
    let unused = unused(&service).await;
    assert_eq!(column(&unused, "name"), ["a", "expired", "report.txt"]);
    assert_eq!(column(&unused, "size"), [1, 3, CONTENT.len()]);
}

#[tokio::test]
async fn a_target_is_erased_a_week_after_its_last_link_and_only_if_that_was_asked() {
    let service = Service::start().await;
    let (unasked, folder) = (service.link(json!({})).await, service.collection("Job", &[("a", b"1")]).await);
    let item =
        service.admin.op("items.list", service.in_project(json!({"collection_id": folder}))).await["items"][0]["id"]
            .take();
    let terms = link_terms(&folder, json!({"target_type": "collection", "purge_target": true, "expires_in_days": 1}));
    let (sharer, _) = service.key(&["shares:write", "collections:write"], Some("editor")).await;
    sharer.call("share.link.create", terms.clone()).await.refused(403, "missing_scope");
    sharer.call("collections.purge", json!({"collection_id": folder})).await.refused(403, "missing_scope");
    service.admin.op("share.link.create", terms).await;
    let to_item = service.admin.share(&item, json!({"expires_in_days": 90})).await;

    let due = async || {
        service.sql("SELECT CAST(due_at AS TEXT) FROM jobs WHERE kind = 'purge_unused' AND holder IS NULL").await
    };
    let is_looked_at_after = async |span| {
        let before = due().await;
        service.clock.advance(span);
        eventually("it looks again", async || Some(due().await).filter(|now| !now.is_empty() && *now != before)).await;
    };
    is_looked_at_after(9 * DAY).await;
    service.clock.advance(3 * DAY);
    service.revoke(&to_item).await;
    is_looked_at_after(7 * DAY - HOUR).await;
    assert_eq!(service.blob_count(), 2);
    service.clock.advance(2 * HOUR);
    erased(&service, 1).await;
    let audit = service.admin.op("audit.list", json!({"operation": "collections.purge"})).await;
    assert_has(&audit["items"][0], json!({"subject_id": folder, "code": "purge_target"}));
    service.admin.op("items.get", json!({"item_id": unasked["target_id"]})).await;
}

#[tokio::test]
async fn a_purge_of_what_is_unused_spares_whatever_has_come_into_use_since_the_list() {
    let service = Service::start().await;
    let mut folders = Vec::new();
    for name in ["linked", "item linked", "filled", "item filled", "added to", "extended", "left alone"] {
        let folder = service.collection(name, &[("a.txt", CONTENT)]).await;
        let item = service.admin.op("items.list", service.in_project(json!({"collection_id": folder}))).await["items"]
            [0]["id"]
            .take();
        folders.push((folder, item));
    }
    let expired = service.admin.share(&folders[5].0, json!({"target_type": "collection"})).await;
    service.clock.advance(2 * DAY);
    let ages = column(&unused(&service).await, "unchanged_seconds");
    assert!(ages.len() == 7 && ages.iter().all(|age| age.as_u64() >= Some(2 * DAY.as_secs())), "{ages:?}");

    service.admin.share(&folders[0].0, json!({"target_type": "collection"})).await;
    service.admin.share(&folders[1].1, json!({})).await;
    service.admin.op("uploads.initiate", service.in_project(json!({"target_collection_id": folders[2].0}))).await;
    service.admin.op("uploads.initiate", service.in_project(json!({"target_item_id": folders[3].1}))).await;
    // Its files would become items outside any collection.
    let deleted =
        service.admin.op("collections.create", service.in_project(json!({"name": "deleted"}))).await["id"].take();
    service.admin.op("uploads.initiate", service.in_project(json!({"target_collection_id": deleted}))).await;
    service.admin.op("collections.delete", json!({"collection_id": deleted})).await;
    purge_if_unused(&service, "collection", &deleted, 0).await.refused(409, "in_use");
    service
        .admin
        .upload(service.in_project(json!({"target_collection_id": folders[4].0})), &[("b.txt", CONTENT)])
        .await;
    service.update(&expired, json!({"expires_in_days": 1})).await.ok();
    for (folder, _) in &folders[..6] {
        purge_if_unused(&service, "collection", folder, DAY.as_secs()).await.refused(409, "in_use");
    }
    for (_, item) in &folders[..4] {
        purge_if_unused(&service, "item", item, DAY.as_secs()).await.refused(409, "in_use");
    }
    let left = unused(&service).await;
    assert_eq!(column(&left, "name"), ["added to", "left alone"]);
    assert!(left[0]["unchanged_seconds"].as_u64() < Some(HOUR.as_secs()));
    purge_if_unused(&service, "collection", &folders[6].0, DAY.as_secs()).await.ok();
    purge_if_unused(&service, "collection", &folders[4].0, 0).await.ok();
    erased(&service, 5).await;
}

#[tokio::test]
async fn of_a_purge_and_a_new_link_that_race_exactly_one_succeeds() {
    let service = Service::start().await;
    for round in 0..24 {
        let folder = service.collection("Job", &[("a.txt", CONTENT)]).await;
        let item = service.admin.op("items.list", service.in_project(json!({"collection_id": folder}))).await["items"]
            [0]["id"]
            .take();
        let (kind, purged, linked) = match round % 3 {
            0 => ("item", &item, link_terms(&item, json!({}))),
            1 => ("collection", &folder, link_terms(&item, json!({}))),
            _ => ("collection", &folder, link_terms(&folder, json!({"target_type": "collection"}))),
        };
        let purge = async {
            // The link's password takes a moment, so this moves the purge across the whole of that call.
            tokio::time::sleep(std::time::Duration::from_millis(round / 2)).await;
            purge_if_unused(&service, kind, purged, 0).await
        };
        let (link, purge) = tokio::join!(service.admin.call("share.link.create", linked), purge);
        assert!(matches!((link.status, purge.status), (200, 409) | (404, 200)), "{link:?} {purge:?}");
    }
}

#[tokio::test]
async fn purge_target_waits_for_an_upload_and_for_a_day_after_the_last_change() {
    let service = Service::start().await;
    let folder = service.collection("Job", &[("a.txt", CONTENT)]).await;
    let link = service.admin.share(&folder, json!({"target_type": "collection", "purge_target": true})).await;
    service.revoke(&link).await;
    let due = async || {
        service.sql("SELECT CAST(due_at AS TEXT) FROM jobs WHERE kind = 'purge_unused' AND holder IS NULL").await
    };
    let is_spared_after = async |span| {
        let before = due().await;
        service.clock.advance(span);
        eventually("it looks again", async || Some(due().await).filter(|now| !now.is_empty() && *now != before)).await;
    };
    let into_folder = service.in_project(json!({"target_collection_id": folder}));
    service.clock.advance(7 * DAY - HOUR);
    let upload = service.admin.op("uploads.initiate", into_folder.clone()).await;
    is_spared_after(2 * HOUR).await;
    service.admin.op("uploads.fail", json!({"upload_id": upload["id"]})).await;
    service.clock.advance(DAY - HOUR);
    service.admin.upload(into_folder, &[("today.txt", CONTENT)]).await;
    is_spared_after(2 * HOUR).await;
    assert_eq!(service.blob_count(), 2);
    service.clock.advance(DAY);
    erased(&service, 0).await;
}
