//! What the costlier styles take, beside plain colour on the same tiles.

use anyhow::Result;
use serde_json::{Value, json};

use super::rounds::in_turns;
use super::subject::{NO_TILE_CACHE, Postern, Tile, tile_input};
use super::wrk::Request;
use super::{Bench, Target, compare};
use crate::process;

/// A quarter of the scene, so that each fits the block cache: as it is, as four 16-bit bands, and as rough terrain.
const WRITE_IMAGES: &str = "
import sys, numpy as np, rasterio
side, random = 4096, np.random.default_rng(1)
with rasterio.open(sys.argv[1]) as scene:
    colour, crs, transform = scene.read()[:, :side, :side], scene.crs, scene.transform
bands = colour[[0, 1, 2, 1]].astype('uint16') * np.array([32, 32, 32, 64], 'uint16')[:, None, None]
bands += random.integers(1000, 1064, bands.shape, 'uint16')
frequency = np.hypot(np.fft.fftfreq(side)[:, None], np.fft.rfftfreq(side)) + 1e-3
heights = np.fft.irfft2(np.fft.rfft2(random.normal(size=(side, side))) / frequency**2)
heights = (1000 + 200 * heights / heights.std()).astype('float32')[None]
for name, pixels, nodata in ('colour', colour, None), ('bands', bands, 0), ('heights', heights, -9999):
    with rasterio.open(f'{sys.argv[2]}/{name}.tif', 'w', 'COG', side, side, len(pixels), crs, transform, pixels.dtype, nodata, compress='DEFLATE', level=1, overview_resampling='average') as file:
        file.write(pixels)
";

/// A server to each image, with a block cache of its own.
struct Served {
    postern: Postern,
    link: Value,
}

impl Served {
    async fn start(bench: &Bench<'_>, name: &str) -> Result<Self> {
        let postern = Postern::start(bench, &[NO_TILE_CACHE])?;
        Ok(Self { link: postern.share(&bench.folder.join(name)).await?, postern })
    }

    fn rate(&self, bench: &Bench<'_>, tiles: &[Tile], format: &str, profile: &str) -> Result<f64> {
        let request = |tile: &Tile| {
            let mut input = tile_input(&self.link, *tile, format);
            input["profile"] = profile.into();
            Request::op("share.tile.render", &input)
        };
        self.postern.rate(bench, &Vec::from_iter(tiles.iter().map(request)))
    }
}

pub async fn run(bench: &Bench<'_>) -> Result<()> {
    process::run(bench.python()?.args(["-c", WRITE_IMAGES]).arg(bench.scene()?).arg(bench.folder))?;
    let colour = Served::start(bench, "colour.tif").await?;
    let (bands, heights) = (Served::start(bench, "bands.tif").await?, Served::start(bench, "heights.tif").await?);
    let Served { postern, link } = &colour;
    let config = json!({"bands": [1, 2, 3], "resampling": "bilinear"});
    let profile = json!({"item_id": link["target_id"], "name": "bilinear", "type": "rgb", "config": config});
    postern.admin.op("visualization.profile.create", profile).await?;
    let tiles = &postern.shown(link, postern.tiles(link).await?).await?;

    let styles = [
        (&colour, "default"),
        (&colour, "bilinear"),
        (&heights, "hillshade"),
        (&heights, "elevation"),
        (&bands, "ndvi"),
    ];
    for format in ["png", "jpeg"] {
        let loads = styles.map(|(served, profile)| move || served.rate(bench, tiles, format, profile));
        let rates = in_turns(bench, loads.each_ref().map(|load| load as _))?;
        for ((_, name), rate) in styles.iter().zip(&rates).skip(1) {
            compare(&format!("{format} {name}"), rate, ("plain", &rates[0]), Target::AtLeast(0.5));
        }
    }
    Ok(())
}
