use crate::harness::relay::Relay;
use crate::harness::*;

const BASE: &str = "https://maps.example.org/share";

#[tokio::test]
async fn behind_a_proxy_with_https_and_a_sub_path_handed_out_urls_are_right() {
    let (relay, service) = Relay::with_service(&["--public-url", &format!("{BASE}/")]).await;
    let link = service.map_link(json!({"slug": "island"})).await;
    let upload = service.admin.op("uploads.initiate", service.in_project(json!({}))).await;
    let signed = service.admin.op("uploads.signed_url", json!({"upload_id": upload["id"], "file_name": "a"})).await;
    service.admin.op("share.link.send_email", json!({"link_id": link["id"], "recipients": ["ana@example.org"]})).await;
    let mailed = relay.take("ana@example.org").await.link();
    let shared_map = service.visitor.op("share.tilejson", opening(&link, json!({}))).await;
    let own_map = service.admin.op("items.tile.tilejson", json!({"item_id": link["target_id"]})).await;

    assert!(text(&signed["upload_url"]).starts_with(&format!("{BASE}/v1/")));
    assert_eq!(Reply::of(service.visitor.get("/share/openapi.json")).await.ok()["servers"][0]["url"], BASE);
    for url in [&link["url"], &link["short_url"], &mailed["url"], &shared_map["tiles"][0], &own_map["tiles"][0]] {
        let url = text(url).replace("{z}/{x}/{y}", "0/0/0");
        assert!(url.starts_with(&format!("{BASE}/s/")), "{url}");
        // Some proxies pass the sub-path on, and some take it off.
        for forwarded in [&url, &url[BASE.len()..]] {
            assert_eq!(Reply::of(service.visitor.get(forwarded)).await.status, 200, "{forwarded}");
        }
    }
}

#[tokio::test]
async fn no_header_changes_a_handed_out_url() {
    let service = Service::with(&["--trusted-proxies", "127.0.0.1"]).await;
    let request = service.admin.post("share.link.create", link_terms(&service.file("a", CONTENT).await, json!({})));
    let request = request.header("host", "other.example.org").header("x-forwarded-host", "other.example.org");
    assert!(text(&Reply::of(request).await.ok()["url"]).starts_with(&service.admin.base_url));
}
