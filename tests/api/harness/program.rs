//! The real binary, and other programs, in a home folder of their own.

use std::path::{Path, PathBuf};
use std::process::Stdio;

use tempfile::TempDir;
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::process::{Child, Command};

use super::*;

pub const POSTERN: &str = env!("CARGO_BIN_EXE_postern");

pub struct Home(TempDir);

#[derive(Debug)]
pub struct Outcome {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    pub async fn of(command: &mut Command, input: &[u8]) -> Self {
        let command = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().expect("the program is installed");
        if !input.is_empty() {
            child.stdin.take().unwrap().write_all(input).await.unwrap();
        }
        let output = child.wait_with_output().await.unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        Self { code: output.status.code().unwrap(), stdout, stderr }
    }

    #[track_caller]
    pub fn ok(&self) -> &str {
        assert_eq!(self.code, 0, "{self:#?}");
        &self.stdout
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(self.ok()).unwrap_or_else(|_| panic!("not JSON: {self:#?}"))
    }

    #[track_caller]
    pub fn failed(&self, code: i32, advice: &str) {
        assert!(self.code == code && self.stderr.contains(advice), "wanted {code} and {advice:?}: {self:#?}");
    }
}

impl Home {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    /// It sees none of the developer's settings or proxies.
    pub fn command(&self, program: &str, arguments: &[&str]) -> Command {
        let inherited = std::env::var_os("PATH").unwrap_or_default();
        let path = Path::new(POSTERN).parent().map(PathBuf::from).into_iter().chain(std::env::split_paths(&inherited));
        let mut command = Command::new(program);
        command.args(arguments).current_dir(self.0.path()).kill_on_drop(true).env_clear();
        command.env("HOME", self.0.path()).env("PATH", std::env::join_paths(path).unwrap()).env("LC_ALL", "C.UTF-8");
        command.env("POSTERN_BCRYPT_COST", "4").env("POSTERN_LISTEN", "127.0.0.1:0");
        command
    }

    pub async fn run(&self, program: &str, arguments: &[&str]) -> Outcome {
        Outcome::of(&mut self.command(program, arguments), b"").await
    }

    pub async fn postern(&self, arguments: &[&str]) -> Outcome {
        self.run(POSTERN, arguments).await
    }

    /// Starts a command that prints a line of JSON and goes on serving.
    pub async fn spawn(&self, command: &mut Command) -> Running {
        let log = self.path("postern.log");
        let command = command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(std::fs::File::create(&log).unwrap());
        let (mut child, mut line) = (command.spawn().unwrap(), String::new());
        BufReader::new(child.stdout.take().unwrap()).read_line(&mut line).await.unwrap();
        let printed = serde_json::from_str(&line).unwrap_or_else(|_| panic!("{:?}", std::fs::read_to_string(&log)));
        Running { child, log, printed }
    }

    /// Serves a new store, and returns its admin too.
    pub async fn serve(&self, variables: &[(&str, &str)]) -> (Running, Caller) {
        let server = self.spawn(self.command(POSTERN, &["serve"]).envs(variables.iter().copied())).await;
        let address = eventually("the server logs its address", async || {
            let log = std::fs::read_to_string(&server.log).unwrap();
            let mut lines = log.lines().filter_map(|line| serde_json::from_str::<Value>(line).ok());
            lines.find_map(|line| line["address"].as_str().map(String::from))
        });
        let anonymous = Caller { base_url: format!("http://{}", address.await), credential: None };
        let admin = anonymous.with(&server.printed["token"]);
        (server, admin)
    }
}

pub struct Running {
    child: Child,
    log: PathBuf,
    pub printed: Value,
}

impl Running {
    /// Sends SIGTERM, insists on a clean exit, and returns the log.
    pub async fn terminate(mut self) -> String {
        let id = rustix::process::Pid::from_raw(self.child.id().unwrap() as i32).unwrap();
        rustix::process::kill_process(id, rustix::process::Signal::TERM).unwrap();
        let (status, log) = (self.child.wait().await.unwrap(), std::fs::read_to_string(&self.log).unwrap());
        assert!(status.success(), "{status}: {log}");
        log
    }
}
