//! Tiles from the cache, where the access check is the cost.

use anyhow::{Result, ensure};
use postern_client::Error;
use serde_json::{Value, json};

use super::rounds::in_turns;
use super::subject::{Postern, tile_input, tile_path};
use super::wrk::{Request, load, rate, warm_rate};
use super::{Bench, Target, compare, peers, report};
use crate::postgres::{Durability, Postgres};

const TILES: usize = 64;
/// Tiles that are not rendered take more than others to keep the cores busy.
pub const CONNECTIONS: u32 = 32;
const BUSY_LINKS: usize = 10_000;
/// More than can be locked during one load, so that hashing never stops.
const FLOODED_LINKS: usize = 16;

pub async fn against_nginx(bench: &Bench<'_>) -> Result<()> {
    let postgres = Postgres::start(Durability::Usual)?;
    let on_sqlite = Cached::start(bench, &[]).await?;
    let on_postgres = Cached::start(bench, &[("POSTERN_DATABASE_URL", &postgres.url("postgres"))]).await?;
    let mut files = Vec::new();
    for (number, input) in on_sqlite.inputs.iter().enumerate() {
        let tile = on_sqlite.postern.visitor.op_bytes("share.tile.render", input).await?;
        std::fs::write(bench.folder.join(format!("{number}.jpg")), tile)?;
        files.push(Request::get(&format!("/{number}.jpg")));
    }
    let peer = peers::nginx(bench, bench.folder)?;
    let nginx = || rate(bench, &peer.url, &files, CONNECTIONS);
    let [nginx, sqlite, postgres] = in_turns(bench, [&nginx, &|| on_sqlite.rate(bench), &|| on_postgres.rate(bench)])?;
    on_sqlite.check_revocation().await?;
    on_postgres.check_revocation().await?;

    compare("cached tiles", &sqlite, ("nginx", &nginx), Target::AtLeast(0.7));
    compare("cached tiles on PostgreSQL", &postgres, ("SQLite", &sqlite), Target::AtLeast(0.5));
    Ok(())
}

/// No two requests in flight are for one link. They come by tile URLs, as a page's do.
pub async fn of_many_links(bench: &Bench<'_>) -> Result<()> {
    let postgres = Postgres::start(Durability::Usual)?;
    let url = postgres.url("postgres");
    for (name, settings) in [("PostgreSQL", &[("POSTERN_DATABASE_URL", &*url)][..]), ("SQLite", &[])] {
        let postern = Postern::start(bench, settings)?;
        let link = postern.share(&bench.scene()?).await?;
        let (tiles, only) = (postern.tiles(&link).await?, postern.tilejson(&link).await?);
        let (mut of_many, mut of_one) = (Vec::new(), Vec::new());
        // Passwords would take most of an hour to hash, and a tile URL needs none.
        let policy = json!({"organization_id": postern.organization_id, "allow_no_password": true});
        postern.admin.op("share.policy.set", policy).await?;
        let terms =
            json!({"target_type": "item", "target_id": link["target_id"], "password": null, "expires_in_days": 1});
        for tile in tiles.iter().take(TILES).cycle().take(BUSY_LINKS) {
            let token = postern.admin.op("share.link.create", &terms).await?["token"].take();
            let own = postern.visitor.op("share.tilejson", json!({"token": token})).await?;
            of_many.push(Request::get(&tile_path(&own, *tile)?));
            of_one.push(Request::get(&tile_path(&only, *tile)?));
        }
        // As autovacuum would, had the links come over days.
        postgres.execute("ANALYZE")?;
        let load = |requests| rate(bench, &postern.url, requests, CONNECTIONS);
        let [many, one] = in_turns(bench, [&|| load(&of_many), &|| load(&of_one)])?;
        compare(&format!("10,000 links on {name}"), &many, ("one link", &one), Target::None);
    }
    Ok(())
}

/// A server, and the few tiles that are asked of it again and again.
struct Cached {
    postern: Postern,
    link: Value,
    inputs: Vec<Value>,
}

impl Cached {
    async fn start(bench: &Bench<'_>, settings: &[(&str, &str)]) -> Result<Self> {
        let postern = Postern::start(bench, settings)?;
        let link = postern.share(&bench.scene()?).await?;
        let inputs: Vec<_> =
            postern.tiles(&link).await?.iter().take(TILES).map(|tile| tile_input(&link, *tile, "jpeg")).collect();
        Ok(Self { postern, link, inputs })
    }

    fn rate(&self, bench: &Bench<'_>) -> Result<f64> {
        let requests: Vec<_> = self.inputs.iter().map(|input| Request::op("share.tile.render", input)).collect();
        rate(bench, &self.postern.url, &requests, CONNECTIONS)
    }

    async fn check_revocation(&self) -> Result<()> {
        self.postern.admin.op("share.link.revoke", json!({"link_id": self.link["id"]})).await?;
        let after = self.postern.visitor.op_bytes("share.tile.render", &self.inputs[0]).await;
        let refused = matches!(after, Err(Error::Problem(problem)) if problem.status == 401);
        ensure!(refused, "a cached tile outlived its link");
        Ok(())
    }
}

pub async fn during_flood(bench: &Bench<'_>) -> Result<()> {
    for (name, cache_mb, count) in [("cached", "64", TILES), ("rendered", "0", usize::MAX)] {
        let postern = Postern::start(bench, &[("POSTERN_TILE_CACHE_MB", cache_mb)])?;
        let link = postern.share(&bench.scene()?).await?;
        let (map, tiles) = (postern.tilejson(&link).await?, postern.tiles(&link).await?);
        let viewers = tiles.iter().take(count).map(|tile| Ok(Request::get(&tile_path(&map, *tile)?)));
        let viewers = viewers.collect::<Result<Vec<_>>>()?;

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
