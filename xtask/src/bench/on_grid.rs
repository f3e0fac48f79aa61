//! A file whose blocks are the tiles.

use std::path::PathBuf;
use std::process::Command;

use anyhow::Result;

use super::cached::CONNECTIONS;
use super::render::Race;
use super::subject::{NO_TILE_CACHE, Postern, Tile};
use super::{Bench, peers};
use crate::process;

/// The scene as a JPEG COG whose levels for zooms 11 to 14 all lie on the web tile grid.
pub fn cog(bench: &Bench<'_>) -> Result<PathBuf> {
    let (mut gdal, path) = (Command::new("gdal_translate"), bench.folder.join("grid.tif"));
    for option in ["TILING_SCHEME=GoogleMapsCompatible", "COMPRESS=JPEG", "ALIGNED_LEVELS=4", "NUM_THREADS=ALL_CPUS"] {
        gdal.args(["-co", option]);
    }
    process::run(gdal.args(["-q", "-of", "COG"]).arg(bench.scene()?).arg(&path))?;
    Ok(path)
}

pub async fn run(bench: &Bench<'_>) -> Result<()> {
    let (file, postern) = (cog(bench)?, Postern::start(bench, &[NO_TILE_CACHE])?);
    // Aligning pads the file with blocks that are wholly masked, which are not among the scene's tiles.
    let scene = postern.share(&bench.scene()?).await?;
    let tiles = postern.shown(&scene, postern.tiles(&scene).await?).await?;
    println!("{} tiles of zooms 11 to 14 on the web tile grid, {CONNECTIONS} connections", tiles.len());
    let race = Race { bench, tiles, link: postern.share(&file).await?, postern, connections: CONNECTIONS };
    race.against("Martin", &[peers::martin(bench, &file)?], |[z, x, y]: Tile| format!("/grid/{z}/{x}/{y}"), "jpeg", 1.5)
        .await
}
