//! Zoom limits, watermarks, and the terms of narrowed links. `tests/rasters` looks at previews.

use postern_raster::synth::GeoTiff;

use super::browsing::job_and_calls;
use super::tiles::{middle, pixels, render};
use crate::harness::relay::Relay;
use crate::harness::*;

const LIMITED: &str = "link_is_limited";

fn square() -> Value {
    json!({"type": "Polygon", "coordinates": [[[10, 49], [11, 49], [11, 50], [10, 50], [10, 49]]]})
}

#[tokio::test]
async fn limits_are_fixed_and_never_go_with_downloads() {
    let service = Service::start().await;
    let item_id = service.file("a.txt", CONTENT).await;
    let create = async |terms| service.admin.call("share.link.create", link_terms(&item_id, terms)).await;
    for (field, value) in [("area", square()), ("max_zoom", json!(0)), ("watermark", json!("Entwurf"))] {
        create(json!({field: value, "permission": "download"})).await.invalid(field);
        let content =
            json!({"content": {"kind": "text", "body": "a"}, "password": PASSWORD, "expires_in_days": 1, field: value});
        service.admin.call("share.content.create", service.in_project(content)).await.invalid(field);
        let link = create(json!({field: value})).await.ok();
        service.update(&link, json!({field: null})).await.invalid(field);
        service.update(&link, json!({"permission": "download"})).await.invalid("permission");
        assert_eq!(service.record(&link).await[field].to_string().replace(".0", ""), value.to_string());
    }
    for watermark in ["", " ", "草稿", "a\nb", &"a".repeat(101)] {
        create(json!({"watermark": watermark})).await.invalid("watermark");
    }
    for coordinates in [json!([]), json!([[]]), json!([[1, 2]]), json!([[["a", 1]]])] {
        create(json!({"area": {"type": "Polygon", "coordinates": coordinates}})).await.invalid("area");
    }
    let bow = json!({"type": "Polygon", "coordinates": [[[10, 49], [11, 50], [11, 49], [10, 50], [10, 49]]]});
    assert!(holds(&create(json!({"area": bow})).await.body, "longitude 10.500000, latitude 49.500000"));
}

#[tokio::test]
async fn deeper_tiles_are_those_of_the_limit_enlarged() {
    let service = Service::start().await;
    let plain = service.map_link(json!({})).await;
    let map = async |link| service.visitor.op("share.tilejson", opening(link, json!({}))).await;
    let most = map(&plain).await["maxzoom"].as_u64().unwrap() - 2;
    let limited = service.admin.share(&plain["target_id"], json!({"max_zoom": most})).await;
    let last = middle(&map(&limited).await);
    let source = pixels(&render(&service, &plain, last.clone()).await);
    assert!(last["z"] == most && pixels(&render(&service, &limited, last.clone()).await) == source);
    for depth in [1, 2, 12] {
        let [x, y] = ["x", "y"].map(|axis| (last[axis].as_u64().unwrap() << depth) + (1 << depth) / 2);
        let deep = json!({"z": most + depth, "x": x, "y": y});
        render(&service, &plain, deep.clone()).await;
        let wanted = (0..256 * 256).map(|at| source[(128 + ((at / 256) >> depth)) * 256 + 128 + ((at % 256) >> depth)]);
        assert!(wanted.eq(pixels(&render(&service, &limited, deep).await)), "{depth}");
    }
}

#[tokio::test]
async fn a_zoom_limit_withholds_values_and_an_area_previews() {
    let service = Service::start().await;
    for (terms, withheld) in
        [(json!({"max_zoom": 9}), "share.point share.measure"), (json!({"area": square()}), "share.preview")]
    {
        let (link, calls) = job_and_calls(&service, terms).await;
        for (id, input) in calls {
            let reply = service.visitor.call(id, opening(&link, input)).await;
            if withheld.contains(id) { reply.refused(403, LIMITED) } else { assert_eq!(reply.status, 200, "{id}") }
        }
    }
    let link =
        service.admin.share(&service.file("photo.jpg", b"any").await, json!({"max_zoom": 9, "browse": true})).await;
    let photo = service.visitor.op("share.browse", opening(&link, json!({}))).await["files"][0].take();
    assert_eq!(photo["preview"], Value::Null);
    service
        .visitor
        .call("share.preview", opening(&link, json!({"asset_id": photo["asset_id"]})))
        .await
        .refused(403, LIMITED);
}

#[tokio::test]
async fn each_recipient_gets_their_own_address_in_their_tiles() {
    let (relay, service) = Relay::with_service(&[]).await;
    let image = GeoTiff::new(8, 8).epsg(4326).north_up(0.0, 80.0, 10.0).rgb(|_, _| [120; 3]);
    let item_id = service.file("grey.tif", &image).await;
    let tile = async |link: &Value| pixels(&render(&service, link, json!({"z": 1, "x": 1, "y": 0})).await);
    let marked = async |text: Value| service.admin.share(&item_id, json!({"watermark": text})).await;
    let (plain, link) = (tile(&marked(Value::Null).await).await, marked(json!("{recipient}")).await);
    let send = async |to: &[&str]| {
        service.admin.call("share.link.send_email", json!({"link_id": link["id"], "recipients": to})).await
    };
    send(&["ana@example.org", "bo@example.org"]).await.ok();
    send(&["ana@例え.example"]).await.invalid("recipients");
    for address in ["ana@example.org", "bo@example.org"] {
        assert!(tile(&relay.take(address).await.link()).await == tile(&marked(json!(address)).await).await);
    }
    let anonymous = tile(&link).await;
    assert!(anonymous == tile(&marked(json!(format!("Shared{}copy", " ".repeat(60)))).await).await);
    assert!(
        anonymous != plain
            && anonymous.iter().zip(&plain).all(|(own, plain)| own[3] == plain[3] && (own[3] > 0 || *own == [0; 4]))
    );
}
