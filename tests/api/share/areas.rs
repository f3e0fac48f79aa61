//! Nothing outside a link's area leaves, by any route.

use std::f64::consts::{PI, TAU};

use postern_raster::synth::GeoTiff;
use proptest::prelude::*;

use super::tiles::{pixels, render};
use crate::harness::*;
use crate::properties::samples;

type Ring = Vec<[f64; 2]>;

/// Large enough for two overviews.
const SIDE: u32 = 640;
/// The areas lie within so many pixels of the image's north-western corner.
const CORNER: u32 = 256;
/// In degrees.
const PIXEL: f64 = 0.001;
const NORTH: f64 = 50.0;
/// A zoom whose tiles are drawn from the image's own pixels, and not from an overview.
const ZOOM: u64 = 11;

/// Two stars that may overlap, one with a hole, on an image whose western edge is at `west`.
fn areas(west: f64) -> impl Strategy<Value = Vec<Vec<Ring>>> {
    let star = move |middle: [f64; 2], radii: &[f64], scale: f64| {
        let corner = |at: usize| {
            let (angle, radius) =
                (TAU * (at % radii.len()) as f64 / radii.len() as f64, scale * radii[at % radii.len()]);
            [west + (middle[0] + radius * angle.cos()) * PIXEL, NORTH - (middle[1] + radius * angle.sin()) * PIXEL]
        };
        Ring::from_iter((0..=radii.len()).map(corner))
    };
    let one = || ([100.0..156.0, 70.0..186.0], prop::collection::vec(25.0..60.0, 5..30));
    (one(), one()).prop_map(move |((a, its), (b, others))| {
        vec![vec![star(a, &its, 1.0), star(a, &its, 0.4)], vec![star(b, &others, 0.5)]]
    })
}

/// By counting crossings, with longitudes as the polygons have them.
fn is_inside(polygons: &[Vec<Ring>], [x, y]: [f64; 2]) -> bool {
    let crosses = |edge: &&[[f64; 2]]| {
        let ([ax, ay], [bx, by]) = (edge[0], edge[1]);
        (ay > y) != (by > y) && x < ax + (y - ay) / (by - ay) * (bx - ax)
    };
    polygons.iter().any(|rings| rings.iter().flat_map(|ring| ring.windows(2)).filter(crosses).count() % 2 == 1)
}

fn is_near(polygons: &[Vec<Ring>], place: [f64; 2], reach: f64) -> bool {
    let is_close = |edge: &[[f64; 2]]| {
        let [along, to] = [edge[1], place].map(|point| [point[0] - edge[0][0], point[1] - edge[0][1]]);
        let share = ((along[0] * to[0] + along[1] * to[1]) / along[0].hypot(along[1]).powi(2)).clamp(0.0, 1.0);
        (to[0] - share * along[0]).hypot(to[1] - share * along[1]) <= reach
    };
    is_inside(polygons, place) || polygons.iter().flatten().flat_map(|ring| ring.windows(2)).any(is_close)
}

/// As people write it, with a jump at the antimeridian.
fn geometry(polygons: &[Vec<Ring>]) -> Value {
    let ring = |ring: &Ring| Ring::from_iter(ring.iter().map(|[x, y]| [if *x > 180.0 { x - 360.0 } else { *x }, *y]));
    json!({"type": "MultiPolygon", "coordinates": Vec::from_iter(polygons.iter().map(|it| Vec::from_iter(it.iter().map(ring))))})
}

fn tile_at([longitude, latitude]: [f64; 2], z: u64) -> Value {
    let (east, south) = (longitude / 360.0 + 0.5, 0.5 - latitude.to_radians().tan().asinh() / TAU);
    json!({"z": z, "x": (east.fract() * (1u64 << z) as f64) as u64, "y": (south * (1u64 << z) as f64) as u64})
}

/// With longitudes from 0 to 360.
fn centres(tile: &Value) -> impl Iterator<Item = [f64; 2]> {
    let [z, x, y] = ["z", "x", "y"].map(|name| tile[name].as_f64().unwrap());
    (0..256 * 256).map(move |at| {
        let [east, south] =
            [(x, at % 256), (y, at / 256)].map(|(tile, pixel)| (tile + (f64::from(pixel) + 0.5) / 256.0) / z.exp2());
        [(east * 360.0 + 180.0) % 360.0, (PI * (1.0 - 2.0 * south)).sinh().atan().to_degrees()]
    })
}

/// What an image seems to hold, to judge by the values inside the area.
#[derive(Clone, Copy, Debug)]
enum Values {
    Heights,
    Index,
    Classes,
}

/// An image with saved profiles. `instead` may give a pixel another value than the usual one.
async fn upload(service: &Service, west: f64, values: Values, instead: impl Fn(u32, u32) -> Option<f32>) -> Value {
    let usual = |x: u32, y: u32| match values {
        Values::Heights => ((x * 37 + y * y * 11) % 251) as f32,
        Values::Index => ((x * 37 + y * y * 11) % 251) as f32 / 251.0,
        Values::Classes => ((x / 3 + y / 5) % 5 * 10 + 10) as f32,
    };
    let value = |x, y| instead(x, y).unwrap_or_else(|| usual(x, y));
    let file = GeoTiff::new(SIDE, SIDE).epsg(4326).north_up(west, NORTH, PIXEL).uncompressed();
    let file = match values {
        Values::Classes => file.gray_u8(|x, y| value(x, y).rem_euclid(256.0) as u8),
        _ => file.gray_f32(value),
    };
    let item_id = service.file("survey.tif", &file).await;
    for (name, kind, config) in [
        ("near", "singleband", json!({"rescale": [[0, 250]], "colormap": "magma"})),
        ("blend", "singleband", json!({"colormap": "viridis", "resampling": "bilinear"})),
        ("holed", "singleband", json!({"nodata": 10})),
        ("formula", "expression", json!({"expression": "b1 * b1"})),
    ] {
        let profile = json!({"item_id": item_id, "name": name, "type": kind, "config": config});
        service.admin.op("visualization.profile.create", profile).await;
    }
    item_id
}

/// What the links to two uploads of one image may differ in.
fn without_ids(answer: &Reply) -> String {
    fn strip(value: &mut Value) {
        if let Some(object) = value.as_object_mut() {
            let own = ["id", "asset_id", "layer", "tiles", "wmts", "expires_at", "modified_at", "datetime"];
            object.retain(|name, _| !own.contains(&name.as_str()));
            object.values_mut().for_each(strip);
        }
        value.as_array_mut().into_iter().flatten().for_each(strip);
    }
    assert_eq!(answer.status, 200, "{:?}", answer.body);
    let Ok(mut value) = serde_json::from_slice(&answer.body) else { return blake3::hash(&answer.body).to_string() };
    strip(&mut value);
    value.to_string()
}

/// Of every operation that reads an image, with tiles from its overviews down to its enlarged pixels.
fn calls(west: f64, polygons: &[Vec<Ring>], built_in: &str) -> Vec<(&'static str, Value)> {
    let shell = &polygons[0][0];
    let [east, south] = [west + 0.3, NORTH - 0.3];
    let [left, top] = [west - 1.0, NORTH + 1.0];
    let all = json!([[left, south], [east, south], [east, top], [left, top], [left, south]]);
    let zigzag =
        Ring::from_iter((0..400).map(|at| [if at % 2 == 0 { west } else { east }, NORTH - f64::from(at) * 6e-4]));
    let mut calls = vec![
        ("share.link.validate", json!({})),
        ("share.layers", json!({})),
        ("share.browse", json!({})),
        ("share.measure", json!({"geometry": {"type": "Polygon", "coordinates": [all]}})),
        ("share.measure", json!({"geometry": {"type": "Polygon", "coordinates": [shell]}})),
        ("share.measure", json!({"geometry": {"type": "LineString", "coordinates": zigzag}})),
    ];
    let across = (0..24).map(|at| json!({"lon": west + f64::from(at) * 0.011, "lat": shell[0][1]}));
    calls.extend(across.map(|place| ("share.point", place)));
    let tiles = [(7, shell[0]), (8, shell[0]), (ZOOM, shell[0]), (ZOOM, polygons[0][1][2]), (ZOOM + 4, shell[0])];
    let ways = [("default", "webp"), ("blend", "jpeg")];
    for (profile, format) in
        ["default", built_in, "blend", "holed", "formula"].map(|it| (it, "png")).into_iter().chain(ways)
    {
        calls.push(("share.tilejson", json!({"profile": profile})));
        let way = json!({"profile": profile, "format": format});
        calls.extend(tiles.map(|(z, corner)| ("share.tile.render", merged(tile_at(corner, z), way.clone()))));
    }
    calls
}

#[tokio::test]
async fn no_answer_changes_with_the_pixels_outside() {
    let service = Service::with(&["--rate-limits", "off"]).await;
    let cases = [
        (10.0, Values::Heights, "elevation"),
        (179.872, Values::Index, "hillshade"),
        (10.0, Values::Classes, "classes"),
    ];
    for (case, (west, values, built_in)) in cases.into_iter().enumerate() {
        let polygons = samples(3, areas(west)).remove(case);
        let calls = calls(west, &polygons, built_in);
        // The pixels that the outline cuts are half a diagonal away at most.
        let is_outside = |x: u32, y: u32| {
            let place = [west + (f64::from(x) + 0.5) * PIXEL, NORTH - (f64::from(y) + 0.5) * PIXEL];
            x >= CORNER || y >= CORNER || !is_near(&polygons, place, 0.71 * PIXEL)
        };
        let wild = |x, y| is_outside(x, y).then(|| (x * 7919 + y * y * 31) as f32 - 1e6);
        let mut plain = Vec::new();
        let mut within = Vec::new();
        for item_id in [upload(&service, west, values, |_, _| None).await, upload(&service, west, values, wild).await] {
            let ask = async |terms| {
                let link = service.admin.share(&item_id, terms).await;
                join_all(calls.iter().map(|(id, input)| service.visitor.call(id, opening(&link, input.clone())))).await
            };
            // The plain link comes first, to fill every cache.
            plain.push(ask(json!({"browse": true})).await);
            let answers = ask(json!({"browse": true, "area": geometry(&polygons)})).await;
            within.push(Vec::from_iter(answers.iter().map(without_ids)));
        }
        assert!(plain[0].iter().zip(&plain[1]).filter(|(a, b)| a.body != b.body).count() > 45, "the images are alike");
        for ((call, a), b) in calls.iter().zip(&within[0]).zip(&within[1]) {
            assert!(a == b, "{values:?}: {:.200}\n{a:.600}\n{b:.600}", format!("{call:?}"));
        }
    }
}

#[tokio::test]
async fn a_pixel_shows_as_it_is_if_its_centre_is_inside_and_else_has_no_colour() {
    let service = Service::start().await;
    for west in [10.0, 179.872] {
        let item_id = upload(&service, west, Values::Heights, |_, _| None).await;
        let (plain, mut shown) = (service.admin.share(&item_id, json!({})).await, 0);
        for (polygons, max_zoom) in samples(3, areas(west)).into_iter().zip([30, 30, ZOOM]) {
            let link = service.admin.share(&item_id, json!({"area": geometry(&polygons), "max_zoom": max_zoom})).await;
            for (z, corner) in [3, 8, ZOOM, 13, 24].into_iter().zip(polygons[0][0].iter().step_by(2).cycle()) {
                let tile = merged(tile_at(*corner, z), json!({"profile": "near"}));
                let (whole, part) =
                    (render(&service, &plain, tile.clone()).await, render(&service, &link, tile.clone()).await);
                for ((centre, whole), part) in centres(&tile).zip(pixels(&whole)).zip(pixels(&part)) {
                    let is_inside = is_inside(&polygons, centre);
                    // From afar, those near the outline come from finer pixels.
                    let may_differ = z > max_zoom || z < ZOOM && part[3] == 255;
                    assert!(if is_inside { part == whole || may_differ } else { part == [0; 4] }, "{tile} {centre:?}");
                    shown += usize::from(part[3] > 0);
                }
            }
        }
        assert!(shown > 50_000, "{shown}");
    }
}

#[tokio::test]
async fn a_folder_shows_only_the_layers_and_features_that_reach_into_the_area() {
    let service = Service::start().await;
    let image = |west| GeoTiff::new(100, 100).epsg(4326).north_up(west, 50.0, 0.01);
    let feature = |name, kind, coordinates| json!({"type": "Feature", "properties": {"name": name}, "geometry": {"type": kind, "coordinates": coordinates}});
    let ring = |[w, s, e, n]: [f64; 4]| json!([[[w, s], [e, s], [e, n], [w, n], [w, s]]]);
    let features = [
        feature("well", "MultiPoint", json!([[10.25, 49.5], [10.75, 49.5]])),
        feature("road", "LineString", json!([[10.25, 49.5], [12.0, 49.5]])),
        feature("field", "Polygon", ring([10.25, 49.5, 12.0, 51.0])),
        feature("theirs", "Point", json!([10.75, 49.5])),
    ];
    let vector =
        |features: &[Value]| json!({"type": "FeatureCollection", "features": features}).to_string().into_bytes();
    let files: [(&str, &[u8]); 6] = [
        ("dem.tif", &image(10.0).gray_f32(|x, _| if x < 50 { 1.0 } else { 900.0 })),
        ("theirs/ortho.tif", &image(20.0).rgb(|_, _| [9; 3])),
        ("plots.geojson", &vector(&features)),
        ("theirs.geojson", &vector(&features[3..])),
        ("theirs too.geojson", b"{"),
        ("theirs.txt", CONTENT),
    ];
    let (id, inside) = (service.collection("Job", &files).await, [10.125, 49.25, 10.5, 49.75]);
    let share =
        async |area| service.admin.share(&id, json!({"target_type": "collection", "browse": true, "area": area})).await;
    let (plain, link) =
        (share(Value::Null).await, share(json!({"type": "Polygon", "coordinates": ring(inside)})).await);
    let call = async |link, id, input| service.visitor.call(id, opening(link, input)).await;
    for (id, input) in [("share.link.validate", json!({})), ("share.layers", json!({})), ("share.browse", json!({}))] {
        assert!(holds(&call(&plain, id, input.clone()).await.body, "theirs"));
        assert!(!holds(&call(&link, id, input).await.body, "theirs"), "{id}");
    }
    let layers = call(&link, "share.layers", json!({})).await.ok()["layers"].take();
    assert_eq!(column(&layers, "bounds"), [json!(inside), json!([10.25, 49.5, 10.5, 49.75])]);
    let (heights, plots) = (json!({"layer": layers[0]["id"]}), json!({"layer": layers[1]["id"]}));
    assert_eq!(call(&link, "share.tilejson", heights.clone()).await.ok()["bounds"], json!(inside));
    let items = call(&link, "share.link.validate", json!({})).await.ok()["target"]["items"].take();
    assert_eq!(column(&items, "bbox"), column(&layers, "bounds"));
    let hidden = call(&plain, "share.layers", json!({})).await.ok()["layers"][0]["id"].take();
    call(&link, "share.tilejson", json!({"layer": hidden})).await.absent();

    call(&plain, "share.features", plots.clone()).await.ok();
    let shapes = column(&call(&link, "share.features", plots).await.ok()["features"], "geometry");
    assert_eq!(
        column(&json!(shapes[..2]), "coordinates"),
        [json!([10.25, 49.5]), json!([[10.25, 49.5], [10.5, 49.5]])]
    );
    let corners = shapes[2]["coordinates"][0].as_array().unwrap();
    assert!(shapes.len() == 3 && corners.len() == 5 && corners.contains(&json!([10.5, 49.75])), "{shapes:?}");

    let point =
        async |lon| call(&link, "share.point", merged(heights.clone(), json!({"lon": lon, "lat": 49.5}))).await.ok();
    assert_eq!(
        [point(10.25).await["values"].take(), point(10.75).await["values"].take()],
        [json!([1.0]), json!([null])]
    );
    let measure = async |link, bounds| {
        let outline = json!({"geometry": {"type": "Polygon", "coordinates": ring(bounds)}, "base": 0});
        call(link, "share.measure", merged(heights.clone(), outline)).await.ok()
    };
    let (cut, wanted) =
        (measure(&link, [9.0, 48.0, 12.0, 51.0]).await, measure(&plain, inside).await["area_m2"].take());
    assert!(
        cut["max"] == 1.0 && (cut["cut_m3"].as_f64().unwrap() / wanted.as_f64().unwrap() - 1.0).abs() < 0.005,
        "{cut}"
    );
}

#[tokio::test]
async fn an_outline_that_crosses_the_area_without_end_is_refused() {
    let service = Service::start().await;
    let strip = |at: i32| [0.0, 0.4].map(|more| 10.0 + (f64::from(at) + more) * 1e-4);
    let strips = (0..500)
        .map(strip)
        .map(|[west, east]| vec![vec![[west, 49.0], [east, 49.0], [east, 51.0], [west, 51.0], [west, 49.0]]]);
    let link = service.small_map_link(json!({"browse": true, "area": geometry(&Vec::from_iter(strips))})).await;
    let mut zigzag =
        Ring::from_iter((0..200).map(|at| [if at % 2 == 0 { 9.99 } else { 10.1 }, NORTH - f64::from(at) * 1e-4]));
    zigzag.extend([[9.9, 49.9], [9.9, NORTH], zigzag[0]]);
    let reply = service
        .visitor
        .call("share.measure", opening(&link, json!({"geometry": {"type": "Polygon", "coordinates": [zigzag]}})))
        .await;
    assert!(reply.status == 422 && holds(&reply.body, "50,000 times"), "{:?}", reply.body);
}
