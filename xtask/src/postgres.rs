//! A throwaway PostgreSQL on a free port.

use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use tempfile::TempDir;

use crate::process::{self, Daemon};

#[derive(PartialEq)]
pub enum Durability {
    /// For tests, which make hundreds of databases.
    Off,
    Usual,
}

pub struct Postgres {
    port: u16,
    programs: PathBuf,
    _server: Daemon,
    _folder: TempDir,
}

/// Debian keeps the server's programs off the PATH.
fn find_programs() -> Option<PathBuf> {
    let packaged =
        Path::new("/usr/lib/postgresql").read_dir().into_iter().flatten().flatten().map(|it| it.path().join("bin"));
    let path = std::env::var_os("PATH").unwrap_or_default();
    let complete =
        |folder: &PathBuf| ["initdb", "postgres", "psql", "pg_isready"].iter().all(|name| folder.join(name).exists());
    packaged.chain(std::env::split_paths(&path)).find(complete)
}

impl Postgres {
    pub fn start(durability: Durability) -> Result<Self> {
        let is_root = rustix::process::geteuid().is_root();
        if find_programs().is_none() && is_root {
            process::run(Command::new("apt-get").arg("update"))?;
            process::run(
                Command::new("apt-get").args(["install", "-y", "postgresql"]).env("DEBIAN_FRONTEND", "noninteractive"),
            )?;
        }
        let programs =
            find_programs().context("PostgreSQL is not installed: on Debian, `apt-get install postgresql`")?;
        let (folder, port) = (tempfile::tempdir()?, process::free_port()?);
        // Its server will not run as root.
        let id_of_nobody =
            |flag| Ok::<u32, anyhow::Error>(process::output(Command::new("id").args([flag, "nobody"]))?.parse()?);
        let owner = if is_root { Some((id_of_nobody("-u")?, id_of_nobody("-g")?)) } else { None };
        std::os::unix::fs::chown(&folder, owner.map(|ids| ids.0), owner.map(|ids| ids.1))?;
        let program = |name| {
            let mut command = Command::new(programs.join(name));
            command.current_dir(&folder).args(["-D", "data"]).stdout(Stdio::null());
            if let Some((user, group)) = owner {
                command.uid(user).gid(group);
            }
            command
        };
        process::run(program("initdb").args([
            "-U",
            "postgres",
            "-A",
            "trust",
            "-E",
            "UTF8",
            "--no-locale",
            "--no-sync",
        ]))?;
        let mut server = program("postgres");
        server.args(["-h", "127.0.0.1", "-p", &port.to_string(), "-k", "", "-N", "400"]).stderr(Stdio::null());
        let server = Daemon::start(server.args((durability == Durability::Off).then_some("-F")), port)?;

        let mut ask = Command::new(programs.join("pg_isready"));
        ask.args(["-q", "-h", "127.0.0.1", "-U", "postgres", "-p", &port.to_string()]);
        let ready = (0..300).any(|_| {
            std::thread::sleep(Duration::from_millis(100));
            ask.status().is_ok_and(|status| status.success())
        });
        ensure!(ready, "PostgreSQL did not become ready");
        Ok(Self { port, programs, _server: server, _folder: folder })
    }

    pub fn url(&self, database: &str) -> String {
        format!("postgres://postgres@127.0.0.1:{}/{database}", self.port)
    }

    pub fn execute(&self, sql: &str) -> Result<()> {
        process::run(Command::new(self.programs.join("psql")).args([
            "-qX",
            "-v",
            "ON_ERROR_STOP=1",
            "-c",
            sql,
            &self.url("postgres"),
        ]))
    }
}
