//! One `postern serve` process.

use std::fs::File;
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus};

use rustix::process::{Pid, Signal, kill_process};

use super::{Caller, Reply, Value, free_port, wait_until};

pub struct Instance {
    /// Calls as the first admin.
    pub admin: Caller,
    pub port: u16,
    command: Command,
    child: Child,
    folder: tempfile::TempDir,
}

impl Instance {
    /// Returns before it serves.
    pub fn launch(command: Command, token: &Value) -> Self {
        Self::launch_on(free_port(), command, token)
    }

    pub fn launch_on(port: u16, mut command: Command, token: &Value) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let output = |name| File::options().create(true).append(true).open(folder.path().join(name)).unwrap();
        command.args(["serve", "--listen", &format!("127.0.0.1:{port}")]).stdout(output("out")).stderr(output("log"));
        let admin = Caller { base_url: format!("http://127.0.0.1:{port}"), credential: token.as_str().map(Into::into) };
        Self { admin, port, child: command.spawn().unwrap(), command, folder }
    }

    pub async fn serving(&mut self) {
        wait_until("the instance serves", async || {
            assert_eq!(self.child.try_wait().unwrap(), None, "the instance ended");
            Reply::try_of(self.admin.get("/healthz")).await.is_ok()
        })
        .await;
    }

    /// On the same port, once it has ended.
    pub async fn start_again(&mut self) {
        self.child = self.command.spawn().unwrap();
        self.serving().await;
    }

    /// kill -9.
    pub fn kill(&mut self) {
        self.child.kill().unwrap();
        self.child.wait().unwrap();
    }

    pub fn ask_to_stop(&self) {
        kill_process(Pid::from_child(&self.child), Signal::TERM).unwrap();
    }

    pub async fn ended(&mut self) -> ExitStatus {
        wait_until("the instance ends", async || self.child.try_wait().unwrap().is_some()).await;
        self.child.wait().unwrap()
    }

    pub async fn stop(&mut self) {
        self.ask_to_stop();
        assert!(self.ended().await.success());
    }

    pub async fn readiness(&self) -> Reply {
        Reply::of(self.admin.get("/readyz")).await
    }

    pub async fn ready(&self) {
        wait_until("the instance is ready", async || self.readiness().await.status == 200).await;
    }

    pub async fn metrics(&self) -> Reply {
        Reply::of(self.admin.get("/metrics").bearer_auth(self.admin.credential.as_ref().unwrap())).await
    }

    /// `sample` is a name with its labels.
    pub async fn metric(&self, sample: &str) -> f64 {
        let page = String::from_utf8(self.metrics().await.body.into()).unwrap();
        let value = page.lines().find_map(|line| line.strip_prefix(sample)?.strip_prefix(' '));
        value.unwrap_or_else(|| panic!("no {sample} in {page}")).parse().unwrap()
    }

    pub fn printed(&self) -> String {
        std::fs::read_to_string(self.folder.path().join("out")).unwrap()
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(self.folder.path().join("log")).unwrap()
    }

    /// Where Linux describes the process.
    pub fn in_proc(&self, name: &str) -> PathBuf {
        format!("/proc/{}/{name}", self.child.id()).into()
    }

    pub fn peak_memory_mib(&self) -> u64 {
        let status = std::fs::read_to_string(self.in_proc("status")).unwrap();
        let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
        line.trim_end_matches("kB").trim().parse::<u64>().unwrap() >> 10
    }

    /// Of those whose name holds `part`. A socket's is `socket:` and a number.
    pub fn open_files(&self, part: &str) -> usize {
        let names = self.in_proc("fd").read_dir().unwrap().filter_map(|entry| entry.ok()?.path().read_link().ok());
        names.filter(|name| name.to_string_lossy().contains(part)).count()
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if std::thread::panicking() {
            let log = self.log();
            let notable: Vec<_> = log.lines().filter(|line| !line.contains(r#""level":"INFO""#)).collect();
            eprintln!("log of port {}:\n{}", self.port, notable[notable.len().saturating_sub(12)..].join("\n"));
        }
    }
}
