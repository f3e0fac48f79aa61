//! Who gets tiles, and in what form. The raster crate's own tests check the pixels' values and places.

use crate::harness::*;

/// The tile at the map's centre, at its deepest zoom.
pub fn middle(map: &Value) -> Value {
    let (z, [longitude, latitude]) = (map["maxzoom"].as_u64().unwrap(), [0, 1].map(|it| map["center"][it].as_f64()));
    let east = (longitude.unwrap() + 180.0) / 360.0;
    let south = (1.0 - latitude.unwrap().to_radians().tan().asinh() / std::f64::consts::PI) / 2.0;
    json!({"z": z, "x": (east * f64::from(1 << z)) as u64, "y": (south * f64::from(1 << z)) as u64})
}

pub fn tile_url(map: &Value) -> String {
    let tile = middle(map);
    text(&map["tiles"][0]).replace("{z}/{x}/{y}", &format!("{}/{}/{}", tile["z"], tile["x"], tile["y"]))
}

async fn map_of(service: &Service, link: &Value) -> Value {
    service.visitor.op("share.tilejson", opening(link, json!({}))).await
}

pub async fn render(service: &Service, link: &Value, tile: Value) -> Reply {
    service.visitor.call("share.tile.render", opening(link, tile)).await
}

#[track_caller]
pub fn pixels(tile: &Reply) -> Vec<[u8; 4]> {
    assert_eq!((tile.status, tile.header("content-type")), (200, "image/png"), "{:?}", tile.body);
    let mut decoder = png::Decoder::new(std::io::Cursor::new(&tile.body));
    decoder.set_transformations(png::Transformations::ALPHA | png::Transformations::normalize_to_color8());
    let mut samples = vec![0; 256 * 256 * 4];
    let frame = decoder.read_info().unwrap().next_frame(&mut samples).unwrap();
    assert_eq!((frame.width, frame.height), (256, 256));
    let rgba = |pixel: &[u8]| pixel.try_into().unwrap_or([pixel[0], pixel[0], pixel[0], pixel[1]]);
    samples[..frame.buffer_size()].chunks(frame.color_type.samples()).map(rgba).collect()
}

#[tokio::test]
async fn a_shared_image_is_a_map_with_the_same_tiles_by_every_way() {
    let service = Service::start().await;
    let link = service.map_link(json!({})).await;
    let map = map_of(&service, &link).await;
    let item = json!({"item_id": link["target_id"]});
    let bbox = service.admin.op("items.get", item.clone()).await["item"]["bbox"].take();
    assert_has(&map, json!({"tilejson": "3.0.0", "bounds": bbox}));
    assert!(map["minzoom"].as_u64() <= map["maxzoom"].as_u64() && map["profile"].is_string());
    for private in ["token", "id", "organization_id", "project_id"].map(|it| text(&link[it])).iter().chain(&[PASSWORD])
    {
        assert!(!map.to_string().contains(private));
    }

    let tile = render(&service, &link, middle(&map)).await;
    assert!(pixels(&tile).iter().any(|[red, _, blue, alpha]| *alpha == 255 && red != blue));
    let by_url = Reply::of(service.visitor.get(&tile_url(&map))).await;
    assert_eq!(by_url.header("access-control-allow-origin"), "*");
    assert!(by_url.header("cache-control").contains("private"));
    let own_map = service.admin.op("items.tile.tilejson", item.clone()).await;
    let by_own_url = Reply::of(service.visitor.get(&tile_url(&own_map))).await;
    let by_owner = service.admin.call("items.tile.render", merged(item, middle(&map))).await;
    assert!([by_url, by_own_url, by_owner].iter().all(|other| other.body == tile.body));

    let used =
        json!({"views": 0, "tiles": 4, "downloads": 0, "bytes_out": map.to_string().len() + 4 * tile.body.len()});
    assert_eq!(service.usage().await["totals"], used);
}

#[tokio::test]
async fn a_tile_comes_in_three_formats_and_at_any_zoom() {
    let service = Service::with(&["--tile-cache-mb", "0"]).await;
    let link = service.map_link(json!({})).await;
    let map = map_of(&service, &link).await;
    for (format, signature) in [("png", &b"\x89PNG"[..]), ("jpeg", b"\xFF\xD8\xFF"), ("webp", b"RIFF")] {
        let tile = render(&service, &link, merged(middle(&map), json!({"format": format}))).await;
        assert!(tile.header("content-type") == format!("image/{format}") && tile.body.starts_with(signature));
    }
    let deepest = middle(&merged(map, json!({"maxzoom": 30})));
    assert!(pixels(&render(&service, &link, deepest).await).iter().all(|pixel| pixel[3] == 255));
    let far_away = render(&service, &link, json!({"z": 9, "x": 0, "y": 0})).await;
    assert!(pixels(&far_away).iter().all(|pixel| pixel[3] == 0));
    for (field, value) in [("x", json!(2)), ("y", json!(-1)), ("z", json!(31)), ("format", json!("gif"))] {
        render(&service, &link, merged(json!({"z": 1, "x": 0, "y": 0}), json!({field: value}))).await.invalid(field);
    }
}

#[tokio::test]
async fn forty_tiles_at_once_cost_one_hashing_and_no_429() {
    // The real cost, so that the calls do arrive while the first is being checked.
    let service = Service::with(&["--bcrypt-cost", "12"]).await;
    let link = service.map_link(json!({})).await;
    let before = service.hashings().await;
    let tiles = join_all((0..40).map(|x| render(&service, &link, json!({"z": 6, "x": x, "y": 0})))).await;
    assert_eq!(count_status(&tiles, 200), 40);
    assert_eq!(service.hashings().await - before, 1);
}

#[tokio::test]
async fn a_copied_tile_url_does_not_download_the_original() {
    let service = Service::start().await;
    let link = service.map_link(json!({"permission": "download"})).await;
    let own_map = service.admin.op("items.tile.tilejson", json!({"item_id": link["target_id"]})).await;
    for map in [map_of(&service, &link).await, own_map] {
        let grant = json!(text(&map["tiles"][0]).split("/{z}").next().unwrap().rsplit('/').next());
        Reply::of(service.granted_download(&link, &grant)).await.shut();
        for op in ["share.download", "share.access", "share.link.validate", "share.tilejson"] {
            service.visitor.call(op, json!({"grant": grant})).await.shut();
        }
        service.validate(&json!({"token": grant})).await.shut();
    }
}

#[tokio::test]
async fn a_cached_tile_is_refused_once_its_link_or_its_member_is_gone() {
    let service = Service::start().await;
    let (revoked, (viewer, viewer_id)) = (service.map_link(json!({})).await, service.user("vi", Some("viewer")).await);
    let item = json!({"item_id": revoked["target_id"]});
    let [rekeyed, kept] = [(); 2].map(|()| service.admin.share(&revoked["target_id"], json!({})));
    let (rekeyed, kept) = (rekeyed.await, kept.await);
    let mut maps = join_all([&revoked, &rekeyed, &kept].map(|link| map_of(&service, link))).await;
    maps.push(viewer.op("items.tile.tilejson", item.clone()).await);
    let statuses = async || {
        let replies = join_all(maps.iter().map(|map| Reply::of(service.visitor.get(&tile_url(map))))).await;
        replies.iter().map(|reply| reply.status).collect::<Vec<_>>()
    };
    assert_eq!(statuses().await, [200; 4]);
    service.revoke(&revoked).await;
    service.update(&rekeyed, json!({"password": "another password"})).await.ok();
    service.admin.op("projects.remove_member", service.in_project(json!({"user_id": viewer_id}))).await;
    assert_eq!(statuses().await, [401, 401, 200, 403]);
    service.admin.op("items.delete", item).await;
    assert_eq!(statuses().await, [401, 401, 404, 404]);
}

#[tokio::test]
async fn the_last_viewer_gets_a_whole_map_free_of_traffic_limits() {
    let service = Service::with(&["--token-tiles-per-minute", "1", "--public-calls-per-minute", "2"]).await;
    let link = service.map_link(json!({"max_views": 1})).await;
    let map = map_of(&service, &link).await;
    service.visitor.call("share.tilejson", opening(&link, json!({}))).await.shut();
    let tiles = join_all([(); 5].map(|()| Reply::of(service.visitor.get(&tile_url(&map))))).await;
    assert_eq!(count_status(&tiles, 200), 5);
}

#[tokio::test]
async fn a_profile_is_saved_chosen_made_the_default_and_deleted() {
    let service = Service::start().await;
    let link = service.map_link(json!({})).await;
    let (item, tile) = (json!({"item_id": link["target_id"]}), middle(&map_of(&service, &link).await));
    let natural = pixels(&render(&service, &link, tile.clone()).await);
    let (name, config) = ("Red & grey #1", json!({"bands": [1], "rescale": [[0, 255]]}));
    let style = merged(item.clone(), json!({"name": name, "type": "singleband", "config": config}));
    let create = |style| service.admin.call("visualization.profile.create", style);
    let saved = create(style.clone()).await.ok();
    create(style.clone()).await.refused(409, "name_taken");
    create(merged(style, json!({"name": "Absent", "config": {"bands": [9]}}))).await.invalid("config");
    let listed = service.admin.op("visualization.profiles.list", item.clone()).await;
    assert_eq!(column(&listed["items"], "name"), [name]);

    let red_as_grey: Vec<_> = natural.iter().map(|&[red, _, _, alpha]| [red, red, red, alpha]).collect();
    let shows_red = |tile: Reply| pixels(&tile).iter().zip(&red_as_grey).all(|(a, b)| a == b || a[3] | b[3] == 0);
    let in_profile = |profile: &Value| render(&service, &link, merged(tile.clone(), json!({"profile": profile})));
    assert!(shows_red(in_profile(&saved["id"]).await) && shows_red(in_profile(&saved["name"]).await));
    assert!(pixels(&in_profile(&listed["builtin"][0]["name"]).await) == natural);

    let profile = merged(item, json!({"profile_id": saved["id"]}));
    assert_eq!(service.admin.op("visualization.profile.set_default", profile.clone()).await["is_default"], true);
    let map = map_of(&service, &link).await;
    assert_eq!(map["profile"], name);
    assert!(shows_red(Reply::of(service.visitor.get(&tile_url(&map))).await));
    service.admin.op("visualization.profile.delete", profile).await;
    assert!(pixels(&in_profile(&Value::Null).await) == natural);
    assert!((400..500).contains(&in_profile(&saved["id"]).await.status));
}

#[tokio::test]
async fn what_has_no_tiles_says_why_and_can_still_be_downloaded() {
    let service = Service::start().await;
    let broken = b"II*\0\x08\0\0\0 is how a TIFF begins";
    let tiff = service.admin.share(&service.file("broken.tif", broken).await, json!({"permission": "download"})).await;
    assert_eq!(Reply::of(service.route(&tiff, "download")).await.body, &broken[..]);
    let mut causes = std::collections::HashSet::new();
    for link in [tiff, service.link(json!({})).await, service.collection_link(&[("a", CONTENT)]).await] {
        render(&service, &link, json!({"z": 0, "x": 0, "y": 0})).await.refused(400, "no_tiles");
        let reply = service.visitor.call("share.tilejson", opening(&link, json!({}))).await;
        reply.refused(400, "no_tiles");
        causes.insert(text(&reply.json()["detail"]).to_owned());
    }
    assert_eq!(causes.len(), 3, "{causes:?}");
}

#[tokio::test]
async fn a_file_that_cannot_be_drawn_with_the_image_does_not_end_its_map() {
    use postern_raster::synth::GeoTiff;

    let service = Service::start().await;
    let link = service.map_link(json!({})).await;
    let tile = middle(&map_of(&service, &link).await);
    let before = pixels(&render(&service, &link, tile.clone()).await);
    let thumbnail = GeoTiff::new(8, 8).without_crs().rgb(|_, _| [1; 3]);
    let elsewhere = GeoTiff::new(8, 8).epsg(4326).north_up(100.0, -70.0, 0.01).rgb(|_, _| [1; 3]);
    for file in [&thumbnail[..], &elsewhere, b"II*\0 and then nonsense"] {
        service
            .admin
            .upload(service.in_project(json!({"target_item_id": link["target_id"]})), &[("more.tif", file)])
            .await;
        assert!(pixels(&render(&service, &link, tile.clone()).await) == before);
    }
}
