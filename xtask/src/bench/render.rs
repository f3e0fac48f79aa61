//! Tiles that are rendered for each request.

use anyhow::Result;
use serde_json::Value;

use super::peers::{self, Peer};
use super::rounds::in_turns;
use super::subject::{NO_TILE_CACHE, Postern, Tile, tile_input, tile_requests};
use super::wrk::{Request, rate, shared_rate};
use super::{Bench, Target, compare, connections, report};

const WEIGHED_TILES: usize = 60;
/// A tenth of the scene and its overviews, decoded.
const SMALL_BLOCK_CACHE: (&str, &str) = ("POSTERN_BLOCK_CACHE_MB", "26");

pub async fn run(bench: &Bench<'_>) -> Result<()> {
    let (scene, postern) = (bench.scene()?, Postern::start(bench, &[NO_TILE_CACHE])?);
    let link = postern.share(&scene).await?;
    let race = Race {
        bench,
        tiles: postern.shown(&link, postern.tiles(&link).await?).await?,
        postern,
        link,
        connections: connections(),
    };
    println!("{} tiles of zooms 11 to 14, {} connections", race.tiles.len(), connections());
    let titiler = peers::titiler(bench)?;
    for (format, times) in [("png", 40.0), ("jpeg", 25.0), ("webp", 10.0)] {
        let path = |[z, x, y]: Tile| format!("/tiles/WebMercatorQuad/{z}/{x}/{y}.{format}?url={}", scene.display());
        race.against("TiTiler", &titiler, path, format, times).await?;
    }
    drop(titiler);
    let path = |[z, x, y]: Tile| format!("/?mode=tile&tilemode=gmap&layers=scene&tile={x}+{y}+{z}");
    race.against("MapServer", &[peers::mapserver(bench)?], path, "jpeg", 4.0).await
}

/// The same tiles, from Postern and from a peer.
pub struct Race<'a> {
    pub bench: &'a Bench<'a>,
    pub postern: Postern,
    pub link: Value,
    pub tiles: Vec<Tile>,
    pub connections: u32,
}

impl Race<'_> {
    /// `path` is where each of the peer's `servers` has a tile.
    pub async fn against(
        &self,
        name: &str,
        servers: &[Peer],
        path: impl Fn(Tile) -> String,
        format: &str,
        times: f64,
    ) -> Result<()> {
        let Self { bench, postern, link, tiles, connections } = self;
        let (paths, weighed) = (Vec::from_iter(tiles.iter().copied().map(path)), WEIGHED_TILES.min(tiles.len()));
        let their_size = peers::mean_size(&servers[0], &paths[..weighed], &format!("image/{format}"))?;
        let mut our_size = 0.0;
        for tile in &tiles[..weighed] {
            let bytes = postern.visitor.op_bytes("share.tile.render", tile_input(link, *tile, format)).await?;
            our_size += bytes.len() as f64 / weighed as f64 / 1000.0;
        }
        let urls = Vec::from_iter(servers.iter().map(|server| server.url.as_str()));
        let (ours, theirs) =
            (tile_requests(link, tiles, format), Vec::from_iter(paths.iter().map(|it| Request::get(it))));
        let ours = || rate(bench, &postern.url, &ours, *connections);
        let [ours, theirs] = in_turns(bench, [&ours, &|| shared_rate(bench, &urls, &theirs, *connections)])?;
        compare(&format!("{format} rate"), &ours, (name, &theirs), Target::AtLeast(times));
        let sizes = format!("{our_size:.1} kB, {name} {their_size:.1} kB");
        report(&format!("{format} size"), sizes, our_size / their_size, Target::AtMost(1.2));
        Ok(())
    }
}

/// The tiles come in no order, so nearly every one decodes all of its blocks.
pub async fn beyond_the_cache(bench: &Bench<'_>) -> Result<()> {
    let load = async |settings: &[(&str, &str)]| {
        let postern = Postern::start(bench, settings)?;
        let link = postern.share(&bench.scene()?).await?;
        let requests = tile_requests(&link, &postern.shown(&link, postern.tiles(&link).await?).await?, "jpeg");
        anyhow::Ok(move || postern.rate(bench, &requests))
    };
    let (small, usual) = (load(&[NO_TILE_CACHE, SMALL_BLOCK_CACHE]).await?, load(&[NO_TILE_CACHE]).await?);
    let [small, usual] = in_turns(bench, [&small, &usual])?;
    compare("jpeg with a tenth of the blocks", &small, ("with all", &usual), Target::None);
    Ok(())
}
