//! The binary under test, and what is shared through it.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result};
use postern_client::Client;
use serde_json::{Value, json};

use super::{Bench, random_numbers};
use crate::process::{self, Daemon};

pub const PASSWORD: &str = "correct-horse-battery";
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
    pub project_id: String,
    pub data_dir: PathBuf,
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
        let admin = visitor.clone().with_api_key(text(&first["token"])?);
        Ok(Self { url, admin, visitor, project_id: text(&first["project_id"])?.into(), data_dir, server })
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

    pub async fn tilejson(&self, link: &Value) -> Result<Value> {
        Ok(self.visitor.op("share.tilejson", opening(link)).await?)
    }

    /// All tiles of zooms 11 to 14 within the image's bounds, shuffled.
    pub async fn tiles(&self, link: &Value) -> Result<Vec<Tile>> {
        let [west, south, east, north]: [f64; 4] = serde_json::from_value(self.tilejson(link).await?["bounds"].take())?;
        let mut tiles = Vec::new();
        for z in 11..=14 {
            let side = f64::from(1 << z);
            let column = |lon: f64| ((lon / 360.0 + 0.5) * side) as u32;
            let row = |lat: f64| ((0.5 - lat.to_radians().tan().asinh() / std::f64::consts::TAU) * side) as u32;
            tiles.extend((row(north)..=row(south)).flat_map(|y| (column(west)..=column(east)).map(move |x| [z, x, y])));
        }
        let mut shuffled: Vec<_> = random_numbers().zip(tiles).collect();
        shuffled.sort_unstable();
        Ok(shuffled.into_iter().map(|(_, tile)| tile).collect())
    }

    /// `VmHWM` is the peak of resident memory, and `VmRSS` the present.
    pub fn memory_mib(&self, field: &str) -> Result<f64> {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.server.id()))?;
        let kib =
            status.lines().find_map(|line| line.strip_prefix(field)?.split_whitespace().nth(1)?.parse::<f64>().ok());
        Ok(kib.context("the kernel does not report memory")? / 1024.0)
    }

    pub fn reset_peak_memory(&self) -> Result<()> {
        Ok(std::fs::write(format!("/proc/{}/clear_refs", self.server.id()), "5")?)
    }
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
