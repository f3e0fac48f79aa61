//! How long the URLs for a GIS last. `tests/rasters` reads the capabilities with OWSLib and GDAL.

use super::tiles::{middle, tile_url};
use crate::harness::*;

async fn status(service: &Service, url: &str) -> u16 {
    Reply::of(service.visitor.get(url)).await.status
}

/// The URL that the capabilities give for the middle tile of `map`.
async fn wmts_tile_url(service: &Service, map: &Value) -> String {
    let capabilities = Reply::of(service.visitor.get(text(&map["wmts"]))).await;
    assert_eq!((capabilities.status, capabilities.header("content-type")), (200, "application/xml"));
    let (xml, tile) = (String::from_utf8_lossy(&capabilities.body), middle(map));
    let template = xml.split("template=\"").nth(1).unwrap().split('"').next().unwrap().replace("&amp;", "&");
    template.replace("{TileMatrix}/{TileCol}/{TileRow}", &format!("{}/{}/{}", tile["z"], tile["x"], tile["y"]))
}

#[tokio::test]
async fn a_lasting_url_ends_with_the_link_and_no_sooner() {
    let service = Service::start().await;
    let link = service.small_map_link(json!({"expires_in_days": 7})).await;
    let map = service.visitor.op("share.tilejson", opening(&link, json!({"lasting": true}))).await;
    assert_has(&map, json!({"lasting": true, "expires_at": link["expires_at"]}));
    let urls = [tile_url(&map), wmts_tile_url(&service, &map).await, text(&map["wmts"]).into()];
    let statuses = async || join_all(urls.iter().map(|url| status(&service, url))).await;

    service.update(&link, json!({"expires_at": service.time_in(20 * DAY)})).await.ok();
    service.clock.advance(19 * DAY);
    assert_eq!(statuses().await, [200; 3]);
    service.clock.advance(2 * DAY);
    assert_eq!(statuses().await, [401; 3]);

    let link = service.small_map_link(json!({})).await;
    let map = service.visitor.op("share.tilejson", opening(&link, json!({"lasting": true}))).await;
    service.update(&link, json!({"password": "another password"})).await.ok();
    assert_eq!(status(&service, &tile_url(&map)).await, 401);
}

#[tokio::test]
async fn no_grant_outlasts_itself_by_asking_for_more() {
    let service = Service::start().await;
    let link = service.small_map_link(json!({"expires_in_days": 7})).await;
    let mut inputs = vec![opening(&link, json!({"grant": service.grant(&link).await}))];
    for terms in [json!({"max_views": 5}), json!({"grant_ttl_seconds": 43_200})] {
        inputs.push(opening(&service.small_map_link(merged(terms, json!({"expires_in_days": 7}))).await, json!({})));
    }
    let mut maps = vec![service.admin.op("items.tile.tilejson", json!({"item_id": link["target_id"]})).await];
    for input in inputs {
        maps.push(service.visitor.op("share.tilejson", merged(input, json!({"lasting": true}))).await);
    }
    service.clock.advance(11 * HOUR);
    let mut urls = Vec::new();
    for map in &maps {
        urls.extend([tile_url(map), wmts_tile_url(&service, map).await]);
        assert_eq!((&map["lasting"], status(&service, &urls[urls.len() - 1]).await), (&json!(false), 200));
    }
    service.clock.advance(2 * HOUR);
    for url in urls {
        assert_eq!(status(&service, &url).await, 401);
    }
}

#[tokio::test]
async fn the_owner_gets_capabilities_that_hold_no_key_and_the_same_tiles() {
    let service = Service::start().await;
    let item = json!({"item_id": service.small_map_link(json!({})).await["target_id"]});
    let given = json!({"base_url": "https://elsewhere.example", "key": "a key of mine"});
    let xml = service.admin.call("items.tile.wmts_capabilities", merged(item.clone(), given)).await.body;
    assert!(holds(&xml, &format!("template=\"{}/s/_items/", service.admin.base_url)));
    assert!(!holds(&xml, "elsewhere") && !holds(&xml, "of mine"));
    let map = service.admin.op("items.tile.tilejson", item.clone()).await;
    let tile = service.admin.call("items.tile.wmts_get_tile", merged(item, middle(&map))).await;
    assert_eq!(tile.body, Reply::of(service.visitor.get(&tile_url(&map))).await.body);
}

#[tokio::test]
async fn each_form_of_request_keeps_the_profile_without_a_query() {
    let service = Service::start().await;
    let link = service.small_map_link(json!({})).await;
    let item = json!({"item_id": link["target_id"]});
    let name = "../a b/ü?";
    let style = json!({"name": name, "type": "singleband", "config": {"bands": [1], "colormap": "magma"}});
    service.admin.op("visualization.profile.create", merged(item.clone(), style)).await;
    let of_link = service.visitor.op("share.tilejson", opening(&link, json!({"profile": name}))).await;
    let of_member = service.admin.op("items.tile.tilejson", merged(item, json!({"profile": name}))).await;
    let body = async |url: &str| {
        let reply = Reply::of(service.visitor.get(url)).await;
        assert_eq!(reply.status, 200, "{url}");
        reply.body
    };
    for map in [of_link, of_member] {
        let url = text(&map["wmts"]);
        let root = url.strip_suffix("/1.0.0/WMTSCapabilities.xml").unwrap();
        let (route, query) = text(&map["tiles"][0]).split_once("/{z}/{x}/{y}.png").unwrap();
        let tile = body(&tile_url(&map)).await;
        assert_ne!(tile, body(&tile_url(&map).replace(query, "")).await);
        for same in [
            url.into(),
            format!("{url}/1.0.0/WMTSCapabilities.xml"),
            format!("{url}?request=GetCapabilities&service=WMTS&version=1.0.0"),
            format!("{root}?SERVICE=WMTS&REQUEST=GetCapabilities"),
            // As it is in the projects of those who got it from an earlier release.
            format!("{route}/WMTSCapabilities.xml{query}"),
        ] {
            let restful = wmts_tile_url(&service, &merged(map.clone(), json!({"wmts": same}))).await;
            assert!(!restful.contains('?') && body(&restful).await == tile, "{same}");
        }

        let [z, x, y] = ["z", "x", "y"].map(|axis| middle(&map)[axis].take());
        let pairs = format!("Request=GetTile&layer=a&style=default&FORMAT=image%2Fpng&TileMatrix={z}&tilecol={x}");
        assert_eq!(body(&format!("{root}?{pairs}&TILEROW={y}")).await, tile);
        Reply::of(service.visitor.get(&format!("{root}?{pairs}"))).await.invalid("TileRow");
    }
}
