//! What an area, a watermark and a budget cost a rendered tile.

use std::collections::BTreeSet;
use std::f64::consts::TAU;

use anyhow::Result;
use serde_json::{Value, json};

use super::rounds::in_turns;
use super::subject::{NO_TILE_CACHE, PASSWORD, Postern, Tile, tile_requests, tiles_within};
use super::{Bench, Target, compare};

const POINTS: u32 = 10_000;
const ZOOMS: std::ops::RangeInclusive<u32> = 12..=14;

pub async fn run(bench: &Bench<'_>) -> Result<()> {
    let postern = Postern::start(bench, &[NO_TILE_CACHE])?;
    let plain = postern.share(&bench.scene()?).await?;
    let [west, south, east, north]: [f64; 4] =
        serde_json::from_value(postern.tilejson(&plain).await?["bounds"].take())?;
    // From -1 to 1 across the scene.
    let place = |x: f64, y: f64| [west + (east - west) * (x + 1.0) / 2.0, south + (north - south) * (y + 1.0) / 2.0];
    let corner = |number: u32| {
        let angle = TAU * f64::from(number % POINTS) / f64::from(POINTS);
        let radius = 0.8 + 0.05 * (37.0 * angle).sin() + 0.002 * (1999.0 * angle).sin();
        place(radius * angle.cos(), radius * angle.sin())
    };
    let outline: Vec<_> = (0..=POINTS).map(corner).collect();
    let on_edge: BTreeSet<Tile> = outline.iter().flat_map(|&[x, y]| tiles_within([x, y, x, y], ZOOMS)).collect();
    let ([left, bottom], [right, top]) = (place(-0.5, -0.5), place(0.5, 0.5));
    let mut inside = tiles_within([left, bottom, right, top], ZOOMS);
    inside.retain(|tile| !on_edge.contains(tile));
    let (on_edge, area) = (Vec::from_iter(on_edge), json!({"type": "Polygon", "coordinates": [outline]}));
    println!("{} tiles inside an outline of {POINTS} points, and {} on it", inside.len(), on_edge.len());

    for (name, field, value, tiles, least) in [
        ("inside an area", "area", area.clone(), &inside, 0.9),
        ("on its edge", "area", area, &on_edge, 0.6),
        ("with a watermark", "watermark", json!("Licensed to ana@example.org"), &inside, 0.6),
        ("with a budget", "budget", json!({"tiles": 1_000_000}), &inside, 0.9),
    ] {
        let terms = json!({"target_type": "item", "target_id": plain["target_id"], "password": PASSWORD, "expires_in_days": 1, field: value});
        let link = postern.admin.op("share.link.create", terms).await?;
        for format in ["png", "jpeg"] {
            let load = |link: &Value| postern.rate(bench, &tile_requests(link, tiles, format));
            let [own, usual] = in_turns(bench, [&|| load(&link), &|| load(&plain)])?;
            compare(&format!("{format} {name}"), &own, ("plain", &usual), Target::AtLeast(least));
        }
    }
    Ok(())
}
