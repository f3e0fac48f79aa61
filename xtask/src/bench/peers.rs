//! The servers that Postern is compared with.

use std::path::Path;
use std::process::Command;

use anyhow::Result;

use super::{Bench, cores};
use crate::process::{self, Daemon};

const TITILER_APP: &str = "\
from fastapi import FastAPI
from titiler.core.factory import TilerFactory

app = FastAPI()
app.include_router(TilerFactory().router)
";

pub struct Peer {
    pub url: String,
    _server: Daemon,
}

fn start(command: &mut Command, port: u16) -> Result<Peer> {
    Ok(Peer { url: format!("http://127.0.0.1:{port}"), _server: Daemon::start(command, port)? })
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

/// A worker for each core. `reuseport` has the kernel spread the connections over them.
pub fn nginx(bench: &Bench<'_>, root: &Path) -> Result<Peer> {
    let (port, file) = (process::free_port()?, bench.folder.join("nginx.conf"));
    // Its workers have to read a folder that is private to us.
    let user = if rustix::process::geteuid().is_root() { "user root;" } else { "" };
    let temporary: String =
        ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(|kind| format!("{kind}_temp_path {kind};")).concat();
    let configuration = format!(
        "{user} daemon off; worker_processes {}; pid nginx.pid; error_log stderr; events {{}}
         http {{ access_log off; sendfile on; tcp_nopush on; keepalive_requests 100000000; {temporary}
                 server {{ listen 127.0.0.1:{port} reuseport; root \"{}\"; }} }}",
        cores(),
        root.display()
    );
    std::fs::write(&file, configuration)?;
    start(Command::new("nginx").arg("-p").arg(bench.folder).arg("-c").arg(file), port)
}
