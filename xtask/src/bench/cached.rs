//! Tiles from the cache, where the access check is the cost.

use anyhow::{Result, ensure};
use postern_client::Error;
use serde_json::json;

use super::subject::{Postern, text, tile_input};
use super::wrk::{Request, load, rate, warm_rate};
use super::{Bench, Target, peers, report};
use crate::postgres::{Durability, Postgres};

const TILES: usize = 64;
const CONNECTIONS: u32 = 32;
/// More than can be locked during one load, so that hashing never stops.
const FLOODED_LINKS: usize = 16;

pub async fn against_nginx(bench: &Bench<'_>) -> Result<()> {
    let on_sqlite = cached_rate(bench, &[]).await?;
    let requests: Vec<_> = (0..TILES).map(|number| Request::get(&format!("/{number}.jpg"))).collect();
    let nginx = warm_rate(bench, &peers::nginx(bench, bench.folder)?.url, &requests, CONNECTIONS)?;
    report("cached tiles", format!("{on_sqlite:.0}/s, nginx {nginx:.0}/s"), on_sqlite / nginx, Target::AtLeast(0.5));

    let postgres = Postgres::start(Durability::Usual)?;
    let on_postgres = cached_rate(bench, &[("POSTERN_DATABASE_URL", &postgres.url("postgres"))]).await?;
    let measured = format!("{on_postgres:.0}/s, SQLite {on_sqlite:.0}/s");
    report("cached tiles on PostgreSQL", measured, on_postgres / on_sqlite, Target::AtLeast(0.5));
    Ok(())
}

/// Leaves the tiles in the benchmark's folder, for nginx.
async fn cached_rate(bench: &Bench<'_>, settings: &[(&str, &str)]) -> Result<f64> {
    let postern = Postern::start(bench, settings)?;
    let link = postern.share(&bench.scene()?).await?;
    let inputs: Vec<_> =
        postern.tiles(&link).await?.iter().take(TILES).map(|tile| tile_input(&link, *tile, "jpeg")).collect();
    for (number, input) in inputs.iter().enumerate() {
        std::fs::write(
            bench.folder.join(format!("{number}.jpg")),
            postern.visitor.op_bytes("share.tile.render", input).await?,
        )?;
    }
    let requests: Vec<_> = inputs.iter().map(|input| Request::op("share.tile.render", input)).collect();
    let rate = warm_rate(bench, &postern.url, &requests, CONNECTIONS)?;

    postern.admin.op("share.link.revoke", json!({"link_id": link["id"]})).await?;
    let after = postern.visitor.op_bytes("share.tile.render", &inputs[0]).await;
    ensure!(matches!(after, Err(Error::Problem(problem)) if problem.status == 401), "a cached tile outlived its link");
    Ok(rate)
}

pub async fn during_flood(bench: &Bench<'_>) -> Result<()> {
    for (name, cache_mb, count) in [("cached", "64", TILES), ("rendered", "0", usize::MAX)] {
        let postern = Postern::start(bench, &[("POSTERN_TILE_CACHE_MB", cache_mb)])?;
        let link = postern.share(&bench.scene()?).await?;
        let template =
            text(&postern.tilejson(&link).await?["tiles"][0])?.replace(&postern.url, "").replace(".png", ".jpg");
        let path = |[z, x, y]: &[u32; 3]| template.replace("{z}/{x}/{y}", &format!("{z}/{x}/{y}"));
        let viewers: Vec<_> =
            postern.tiles(&link).await?.iter().take(count).map(|tile| Request::get(&path(tile))).collect();

        // The viewers' own link, other real ones, and one in four made up.
        let mut tokens = vec![link["token"].clone()];
        for _ in 1..FLOODED_LINKS {
            tokens.push(postern.link("item", &link["target_id"]).await?["token"].take());
        }
        let guess = |number: usize| {
            let token = if number % 4 == 3 {
                json!(format!("pl_{}", number % 64))
            } else {
                tokens[number / 4 % tokens.len()].clone()
            };
            Request::op("share.link.validate", &json!({"token": token, "password": format!("guess-{number}")}))
        };
        let guesses: Vec<_> = (0..50_000).map(guess).collect();

        let calm = warm_rate(bench, &postern.url, &viewers, CONNECTIONS)?;
        // The viewers' link is locked first, so that refusals come at full speed beside the hashing.
        let locked: Vec<_> = (0..1000).map(|number| guess(number * 4 * FLOODED_LINKS)).collect();
        load(bench, &postern.url, &locked, 12, 4)?;
        let flood = |requests| load(bench, &postern.url, requests, CONNECTIONS / 2, bench.options.seconds + 2);
        let (flooded, refused) = std::thread::scope(|scope| {
            let floods = [&guesses, &locked].map(|requests| scope.spawn(|| flood(requests)));
            std::thread::sleep(std::time::Duration::from_secs(1));
            let flooded = rate(bench, &postern.url, &viewers, CONNECTIONS);
            (flooded, floods.into_iter().map(|flood| Ok(flood.join().expect("the flood ends")?.0)).sum::<Result<f64>>())
        });
        let (flooded, refused) = (flooded?, refused?);
        let measured = format!("{flooded:.0}/s of {calm:.0}/s, {refused:.0} guesses/s");
        report(&format!("{name} tiles in a flood"), measured, flooded / calm, Target::AtLeast(0.5));
    }
    Ok(())
}
