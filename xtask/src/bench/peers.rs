//! The servers that Postern is compared with.

use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result};

use super::{Bench, cores};
use crate::process::{self, Daemon};

const TITILER_APP: &str = "\
from fastapi import FastAPI
from titiler.core.factory import TilerFactory

app = FastAPI()
app.include_router(TilerFactory().router)
";

const MARTIN_VERSION: &str = "1.14.0";

/// It reads no more pixels than a tile has, as Postern does, and keeps the file open between requests.
const MAPFILE: &str = r#"
MAP
  EXTENT -20037508.34 -20037508.34 20037508.34 20037508.34
  PROJECTION "init=epsg:3857" END
  IMAGECOLOR 0 0 0
  IMAGETYPE "jpeg"
  OUTPUTFORMAT
    NAME "jpeg" DRIVER "AGG/JPEG" MIMETYPE "image/jpeg" IMAGEMODE RGB FORMATOPTION "QUALITY=85"
    FORMATOPTION "OPTIMIZED=NO"
  END
  LAYER
    NAME "scene" TYPE RASTER STATUS DEFAULT DATA "scene.tif"
    PROJECTION "init=epsg:{epsg}" END
    PROCESSING "CLOSE_CONNECTION=DEFER" PROCESSING "RESAMPLE=NEAREST" PROCESSING "OVERSAMPLE_RATIO=1"
  END
END
"#;

pub struct Peer {
    pub url: String,
    servers: Vec<Daemon>,
}

fn start(command: &mut Command, port: u16) -> Result<Peer> {
    Ok(Peer { url: format!("http://127.0.0.1:{port}"), servers: vec![Daemon::start(command, port)?] })
}

/// A process and a port for each core. Of uvicorn's workers on one port, one often takes most connections.
pub fn titiler(bench: &Bench<'_>) -> Result<Vec<Peer>> {
    std::fs::write(bench.folder.join("peer.py"), TITILER_APP)?;
    let process = |_| {
        let (mut python, port) = (bench.python()?, process::free_port()?);
        python.args(["-m", "uvicorn", "peer:app", "--workers", "1", "--log-level", "error", "--no-access-log"]);
        python.args(["--host", "127.0.0.1", "--port", &port.to_string(), "--app-dir"]).arg(bench.folder);
        start(python.env("GDAL_CACHEMAX", "256"), port)
    };
    (0..cores()).map(process).collect()
}

/// A FastCGI process for each core, behind nginx, which gives each request to the one with the fewest.
pub fn mapserver(bench: &Bench<'_>) -> Result<Peer> {
    let (map, settings) = (bench.folder.join("scene.map"), bench.folder.join("mapserver.conf"));
    let find_epsg = "import rasterio, sys; print(rasterio.open(sys.argv[1]).crs.to_epsg())";
    let epsg = process::output(bench.python()?.args(["-c", find_epsg]).arg(bench.scene()?))?;
    std::os::unix::fs::symlink(bench.scene()?, bench.folder.join("scene.tif"))?;
    std::fs::write(&map, MAPFILE.replace("{epsg}", &epsg))?;
    std::fs::write(&settings, format!("CONFIG ENV MS_MAPFILE \"{}\" MS_MAP_NO_PATH \"1\" END END", map.display()))?;
    let (mut workers, mut addresses) = (Vec::new(), String::new());
    for _ in 0..cores() {
        let (mut spawn, port) = (Command::new("spawn-fcgi"), process::free_port()?);
        spawn.args(["-n", "-a", "127.0.0.1", "-p", &port.to_string(), "--", "/usr/lib/cgi-bin/mapserv"]);
        workers.push(Daemon::start(spawn.env("MAPSERVER_CONFIG_FILE", &settings).env("GDAL_CACHEMAX", "512"), port)?);
        addresses += &format!("server 127.0.0.1:{port}; ");
    }
    let pass = "location / { fastcgi_pass workers; fastcgi_param QUERY_STRING $query_string;
                             fastcgi_param REQUEST_METHOD GET; fastcgi_buffers 16 16k; }";
    let mut peer =
        run_nginx(bench, &format!("upstream workers {{ zone workers 64k; least_conn; {addresses} }}"), pass)?;
    peer.servers.extend(workers);
    Ok(peer)
}

/// A worker for each core, with no tile cache and no log. The file's stem names its tiles.
pub fn martin(bench: &Bench<'_>, file: &Path) -> Result<Peer> {
    let root = process::target_dir().join("bench-martin");
    let binary = bench.options.martin.clone().unwrap_or_else(|| root.join("bin/martin"));
    if bench.options.martin.is_none() && !binary.exists() {
        let mut install = process::plain("cargo");
        install.args(["install", "martin", "--version", MARTIN_VERSION, "--locked", "--no-default-features"]);
        process::run(install.args(["--features", "unstable-cog", "--root"]).arg(root))?;
    }
    let (mut martin, port) = (Command::new(binary), process::free_port()?);
    martin.args(["--listen-addresses", &format!("127.0.0.1:{port}"), "--workers", &cores().to_string()]);
    start(martin.args(["--cache-size", "0"]).arg(file).env("RUST_LOG", "error").stdout(Stdio::null()), port)
}

pub fn nginx(bench: &Bench<'_>, root: &Path) -> Result<Peer> {
    run_nginx(bench, "", &format!("root \"{}\";", root.display()))
}

/// A worker for each core. `reuseport` has the kernel spread the connections over them.
fn run_nginx(bench: &Bench<'_>, upstream: &str, site: &str) -> Result<Peer> {
    let (port, file) = (process::free_port()?, bench.folder.join("nginx.conf"));
    // Its workers have to read a folder that is private to us.
    let user = if rustix::process::geteuid().is_root() { "user root;" } else { "" };
    let temporary: String =
        ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(|kind| format!("{kind}_temp_path {kind};")).concat();
    let configuration = format!(
        "{user} daemon off; worker_processes {}; pid nginx.pid; error_log stderr; events {{}}
         http {{ access_log off; sendfile on; tcp_nopush on; keepalive_requests 100000000; {temporary} {upstream}
                 server {{ listen 127.0.0.1:{port} reuseport; {site} }} }}",
        cores()
    );
    std::fs::write(&file, configuration)?;
    start(Command::new("nginx").arg("-p").arg(bench.folder).arg("-c").arg(file), port)
}

/// The mean size in kB of what it answers, which must be of `media_type`: MapServer's errors are pages with a 200.
pub fn mean_size(peer: &Peer, paths: &[String], media_type: &str) -> Result<f64> {
    let mut bytes = 0.0;
    for path in paths {
        let mut curl = Command::new("curl");
        curl.args(["-sSf", "--noproxy", "*", "-o", "/dev/null", "-w", "%{content_type} %{size_download}"]);
        let answer = process::output(curl.arg(format!("{}{path}", peer.url)))?;
        let size = answer.strip_prefix(media_type).with_context(|| format!("{path} gave {answer}"))?;
        bytes += size.trim().parse::<f64>()?;
    }
    Ok(bytes / paths.len() as f64 / 1000.0)
}
