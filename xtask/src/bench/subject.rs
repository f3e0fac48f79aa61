//! The binary under test, and what is shared through it.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result};
use postern_client::Client;
use serde_json::{Value, json};

use super::wrk::{Request, rate};
use super::{Bench, connections, random_numbers};
use crate::process::{self, Daemon};

pub const PASSWORD: &str = "correct-horse-battery";
pub const NO_TILE_CACHE: (&str, &str) = ("POSTERN_TILE_CACHE_MB", "0");
pub const NO_BLOCK_CACHE: (&str, &str) = ("POSTERN_BLOCK_CACHE_MB", "0");
/// The traffic limits stay in the chain, but out of reach.
const RAISED_LIMITS: [&str; 4] = [
    "POSTERN_PRINCIPAL_CALLS_PER_MINUTE",
    "POSTERN_PUBLIC_CALLS_PER_MINUTE",
    "POSTERN_DOWNLOADS_PER_MINUTE",
    "POSTERN_TOKEN_TILES_PER_MINUTE",
];

pub type Tile = [u32; 3];

pub struct Postern {
    pub url: String,
    pub admin: Client,
    pub visitor: Client,
    pub operator: Client,
    pub organization_id: String,
    pub project_id: String,
    pub data_dir: PathBuf,
    token: String,
    server: Daemon,
}

impl Postern {
    /// On default settings but for `settings`, with a new store.
    pub fn start(bench: &Bench<'_>, settings: &[(&str, &str)]) -> Result<Self> {
        let port = process::free_port()?;
        let (url, data_dir) = (format!("http://127.0.0.1:{port}"), bench.folder.join(format!("store-{port}")));
        let command = |name| {
            let mut command = Command::new(&bench.binary);
            command.env_clear().envs(RAISED_LIMITS.map(|name| (name, "1000000000"))).envs(settings.iter().copied());
            command.arg(name).arg("--data-dir").arg(&data_dir);
            command
        };
        let first: Value = serde_json::from_str(&process::output(command("init").arg("--json"))?)?;
        let server =
            Daemon::start(command("serve").args(["--listen", &url["http://".len()..]]).stderr(Stdio::null()), port)?;
        let visitor = Client::new(&url)?.with_max_retries(0);
        let token = text(&first["token"])?.to_owned();
        let admin = visitor.clone().with_api_key(&token);
        let operator = visitor.clone().with_api_key(text(&first["service_key"])?);
        let (organization_id, project_id) =
            (text(&first["organization_id"])?.into(), text(&first["project_id"])?.into());
        Ok(Self { url, admin, visitor, operator, organization_id, project_id, data_dir, token, server })
    }

    pub async fn link(&self, target_type: &str, target_id: &Value) -> Result<Value> {
        self.limited_link(target_type, target_id, None).await
    }

    pub async fn limited_link(&self, target_type: &str, target_id: &Value, max_views: Option<u32>) -> Result<Value> {
        let terms = json!({
            "target_type": target_type, "target_id": target_id, "permission": "download",
            "password": PASSWORD, "expires_in_days": 1, "max_views": max_views,
        });
        Ok(self.admin.op("share.link.create", terms).await?)
    }

    pub async fn share(&self, file: &Path) -> Result<Value> {
        self.link("item", &self.admin.upload(&self.project_id, file).await?["id"]).await
    }

    /// `postern share`, as from another machine.
    pub fn share_command(&self, bench: &Bench<'_>) -> Command {
        let mut command = Command::new(&bench.binary);
        command.env_clear().env("POSTERN_URL", &self.url).env("POSTERN_TOKEN", &self.token).arg("share");
        command
    }

    pub fn share_by_command(&self, bench: &Bench<'_>, path: &Path) -> Result<Value> {
        let password = bench.folder.join("password");
        std::fs::write(&password, PASSWORD)?;
        let mut command = self.share_command(bench);
        command.arg(path).args(["--json", "--password-stdin"]).stdin(std::fs::File::open(password)?);
        Ok(serde_json::from_str(&process::output(&mut command)?)?)
    }

    pub async fn tilejson(&self, link: &Value) -> Result<Value> {
        Ok(self.visitor.op("share.tilejson", opening(link)).await?)
    }

    /// All tiles of zooms 11 to 14 within the image's bounds, shuffled.
    pub async fn tiles(&self, link: &Value) -> Result<Vec<Tile>> {
        Ok(tiles_within(serde_json::from_value(self.tilejson(link).await?["bounds"].take())?, 11..=14))
    }

    /// Those with something in them. The corners of the bounds hold others, which peers refuse and which cost us nothing.
    pub async fn shown(&self, link: &Value, tiles: Vec<Tile>) -> Result<Vec<Tile>> {
        let render = |tile| self.visitor.op_bytes("share.tile.render", tile_input(link, tile, "png"));
        let (empty, mut shown) = (render([14, 0, 0]).await?, Vec::new());
        for tile in tiles {
            shown.extend((render(tile).await? != empty).then_some(tile));
        }
        Ok(shown)
    }

    pub async fn tile_milliseconds(&self, link: &Value, tile: Tile, format: &str) -> Result<f64> {
        let started = Instant::now();
        self.visitor.op_bytes("share.tile.render", tile_input(link, tile, format)).await?;
        Ok(started.elapsed().as_secs_f64() * 1000.0)
    }

    /// Of requests that keep every core busy.
    pub fn rate(&self, bench: &Bench<'_>, requests: &[Request]) -> Result<f64> {
        rate(bench, &self.url, requests, connections())
    }

    /// `VmHWM` is the peak of resident memory, and `VmRSS` the present.
    pub fn memory_mib(&self, field: &str) -> Result<f64> {
        memory_mib(&self.server.id().to_string(), field)
    }

    /// What is resident now.
    pub fn memory_with_children_mib(&self) -> Result<f64> {
        let mut total = self.memory_mib("VmRSS")?;
        // A process may end while it is being looked at.
        for entry in std::fs::read_dir("/proc")?.flatten() {
            let id = entry.file_name().to_string_lossy().into_owned();
            if status_field(&id, "PPid").is_ok_and(|parent| parent == f64::from(self.server.id())) {
                total += memory_mib(&id, "VmRSS").unwrap_or(0.0);
            }
        }
        Ok(total)
    }

    pub fn stored_files(&self) -> Result<Vec<PathBuf>> {
        let mut files = Vec::new();
        for folder in self.data_dir.join("blobs/objects").read_dir()? {
            for file in folder?.path().read_dir()? {
                files.push(file?.path());
            }
        }
        Ok(files)
    }

    pub fn open_files(&self) -> Result<usize> {
        Ok(std::fs::read_dir(format!("/proc/{}/fd", self.server.id()))?.count())
    }

    pub fn reset_peak_memory(&self) -> Result<()> {
        Ok(std::fs::write(format!("/proc/{}/clear_refs", self.server.id()), "5")?)
    }
}

fn status_field(process: &str, field: &str) -> Result<f64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status"))?;
    let value = status.lines().find_map(|line| line.strip_prefix(field)?.split_whitespace().nth(1)?.parse().ok());
    value.with_context(|| format!("the kernel does not report {field}"))
}

pub fn memory_mib(process: &str, field: &str) -> Result<f64> {
    Ok(status_field(process, field)? / 1024.0)
}

/// Shuffled.
pub fn tiles_within([west, south, east, north]: [f64; 4], zooms: RangeInclusive<u32>) -> Vec<Tile> {
    let mut tiles = Vec::new();
    for z in zooms {
        let side = f64::from(1 << z);
        let column = |lon: f64| ((lon / 360.0 + 0.5) * side) as u32;
        let row = |lat: f64| ((0.5 - lat.to_radians().tan().asinh() / std::f64::consts::TAU) * side) as u32;
        tiles.extend((row(north)..=row(south)).flat_map(|y| (column(west)..=column(east)).map(move |x| [z, x, y])));
    }
    let mut shuffled: Vec<_> = random_numbers().zip(tiles).collect();
    shuffled.sort_unstable();
    shuffled.into_iter().map(|(_, tile)| tile).collect()
}

pub fn text(value: &Value) -> Result<&str> {
    value.as_str().context("the server's answer lacks a field")
}

pub fn opening(link: &Value) -> Value {
    json!({"token": link["token"], "password": PASSWORD})
}

pub fn tile_input(link: &Value, [z, x, y]: Tile, format: &str) -> Value {
    json!({"token": link["token"], "password": PASSWORD, "z": z, "x": x, "y": y, "format": format})
}

pub fn tile_requests(link: &Value, tiles: &[Tile], format: &str) -> Vec<Request> {
    tiles.iter().map(|tile| Request::op("share.tile.render", &tile_input(link, *tile, format))).collect()
}

/// The path of a tile, in the URL that a TileJSON gives.
pub fn tile_path(tilejson: &Value, [z, x, y]: Tile) -> Result<String> {
    let template = text(&tilejson["tiles"][0])?;
    let path = &template[template.find("/s/_tiles/").context("a tile URL has another form")?..];
    Ok(path.replace("{z}/{x}/{y}.png", &format!("{z}/{x}/{y}.jpg")))
}
