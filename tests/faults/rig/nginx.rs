//! nginx, set up as the manual says.

use std::process::{Child, Command};

use rustix::process::{Pid, Signal, kill_process};

use super::{Instance, wait_until};

const MANUAL: &str = include_str!("../../../docs/deployment.md");

pub struct Nginx {
    master: Child,
    folder: tempfile::TempDir,
}

impl Nginx {
    /// Serves the instances under `/share`.
    pub async fn start(port: u16, instances: &[Instance]) -> Self {
        Self::limiting(port, instances, "0").await
    }

    /// As a proxy does that takes requests of at most this size.
    pub async fn limiting(port: u16, instances: &[Instance], size: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let printed = MANUAL.split("```nginx").nth(1).unwrap().split("```").next().unwrap();
        let mut site = String::new();
        for line in printed.lines().filter(|line| !line.contains("ssl_")) {
            if line.contains("127.0.0.1:8484") {
                site.extend(instances.iter().map(|instance| line.replace("8484", &instance.port.to_string()) + "\n"));
            } else {
                site += &(line.replace("443 ssl", &format!("127.0.0.1:{port}")).replace("/var/log/nginx/", "") + "\n");
            }
        }
        let site = site.replace("client_max_body_size 0", &format!("client_max_body_size {size}"));
        let scratch = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(|it| format!("{it}_temp_path {it};"));
        let whole = format!("daemon off; pid pid; events {{}} http {{ access_log off; {} {site} }}", scratch.concat());
        std::fs::write(folder.path().join("nginx.conf"), whole).unwrap();

        let mut command = Command::new("nginx");
        command.arg("-p").arg(folder.path()).args(["-c", "nginx.conf", "-e", "errors.log"]);
        let mut nginx = Self { master: command.spawn().expect("nginx is on the path"), folder };
        wait_until("nginx serves", async || {
            assert_eq!(nginx.master.try_wait().unwrap(), None, "{}", nginx.log("errors.log"));
            std::net::TcpStream::connect(("127.0.0.1", port)).is_ok()
        })
        .await;
        nginx
    }

    pub fn log(&self, name: &str) -> String {
        std::fs::read_to_string(self.folder.path().join(name)).unwrap_or_default()
    }
}

impl Drop for Nginx {
    fn drop(&mut self) {
        // Not kill -9, which would leave its worker running.
        if self.master.try_wait().is_ok_and(|ended| ended.is_none()) {
            let _ = kill_process(Pid::from_child(&self.master), Signal::TERM);
            let _ = self.master.wait();
        }
    }
}
