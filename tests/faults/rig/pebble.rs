//! Pebble, an ACME authority for tests, with a name server that points every domain to loopback.

use std::fs::File;
use std::path::PathBuf;
use std::process::Stdio;

use tokio::process::{Child, Command};

use super::{Instance, Site, free_port, json, wait_until};

pub const DOMAIN: &str = "share.postern.test";

pub struct Pebble {
    /// Where it looks for the answers to its challenges, in place of 443 and 80.
    pub tls_port: u16,
    pub http_port: u16,
    /// Trusts what it issues, and takes the domain for loopback.
    pub client: reqwest::Client,
    issuer: Vec<u8>,
    port: u16,
    folder: tempfile::TempDir,
    _programs: [Child; 2],
}

fn loopback(port: u16) -> String {
    format!("127.0.0.1:{port}")
}

fn trusting(root: &[u8]) -> reqwest::Client {
    let builder = reqwest::Client::builder().no_proxy().redirect(reqwest::redirect::Policy::none());
    let builder = builder.resolve(DOMAIN, ([127, 0, 0, 1], 0).into()).pool_max_idle_per_host(0).tls_info(true);
    builder.tls_certs_only([reqwest::Certificate::from_pem(root).unwrap()]).build().unwrap()
}

impl Pebble {
    pub async fn start() -> Self {
        Self::with(3600, "127.0.0.1").await
    }

    /// Its certificates last for `seconds`. With an empty `address`, no domain has one.
    pub async fn with(seconds: u32, address: &str) -> Self {
        let (folder, [port, management, dns, dns_management, tls_port, http_port]) =
            (tempfile::tempdir().unwrap(), [(); 6].map(|()| free_port()));
        let own = rcgen::generate_simple_self_signed(["127.0.0.1".into()]).unwrap();
        let config = json!({"pebble": {
            "listenAddress": loopback(port), "managementListenAddress": loopback(management),
            "certificate": "root.pem", "privateKey": "key.pem",
            "tlsPort": tls_port, "httpPort": http_port, "certificateValidityPeriod": seconds,
        }});
        let files = [
            ("root.pem", own.cert.pem()),
            ("key.pem", own.signing_key.serialize_pem()),
            ("config", config.to_string()),
        ];
        for (name, text) in files {
            std::fs::write(folder.path().join(name), text).unwrap();
        }

        let mut names = Command::new("pebble-challtestsrv");
        names.args(["-http01=", "-https01=", "-tlsalpn01=", "-defaultIPv6=", "-defaultIPv4", address]);
        names.args(["-dns01", &loopback(dns), "-management", &loopback(dns_management)]).stdout(Stdio::null());
        let mut pebble = Command::new("pebble");
        pebble.args(["-config", "config", "-dnsserver", &loopback(dns)]).current_dir(folder.path());
        pebble.envs([("PEBBLE_VA_NOSLEEP", "1"), ("PEBBLE_WFE_NONCEREJECT", "0"), ("PEBBLE_AUTHZREUSE", "0")]);
        pebble.stdout(File::create(folder.path().join("log")).unwrap());
        let programs = [names, pebble].map(|mut it| it.kill_on_drop(true).spawn().expect("pebble is on the path"));
        let is_open = |port| std::net::TcpStream::connect(loopback(port)).is_ok();
        wait_until("pebble serves", async || [port, management, dns].into_iter().all(is_open)).await;

        let root = trusting(own.cert.pem().as_bytes()).get(format!("https://{}/roots/0", loopback(management)));
        let issuer = root.send().await.unwrap().bytes().await.unwrap().to_vec();
        Self { tls_port, http_port, client: trusting(&issuer), issuer, port, folder, _programs: programs }
    }

    /// Of its directory.
    pub fn root(&self) -> PathBuf {
        self.folder.path().join("root.pem")
    }

    /// The only way in which a test sets a domain, so that none reaches the default authority.
    pub fn certifying(&self, site: Site) -> Site {
        site.with("POSTERN_ACME_DIRECTORY", format!("https://{}/dir", loopback(self.port)))
            .with("POSTERN_ACME_ROOT", self.root().display())
            .with("POSTERN_DOMAIN", DOMAIN)
            .with("POSTERN_HTTP_LISTEN", "off")
    }

    /// Returns once the instance listens, which may be before it has a certificate.
    pub async fn serve(&self, site: &Site, port: u16, http_port: Option<u16>) -> Instance {
        let mut command = site.command(&[]);
        command.envs(http_port.map(|port| ("POSTERN_HTTP_LISTEN", loopback(port))));
        let instance = Instance::launch_on(port, command, &site.first["token"]);
        wait_until("the instance listens", async || instance.log().contains(r#""serving""#)).await;
        instance
    }

    /// Waits until the server on `port` shows one that verifies.
    pub async fn certificate(&self, port: u16) -> Vec<u8> {
        // A client that resumed a session would tell of that session's certificate.
        let (client, mut shown) = (trusting(&self.issuer), None);
        wait_until("there is a certificate", async || {
            shown = client.get(format!("https://{DOMAIN}:{port}/healthz")).send().await.ok();
            shown.is_some()
        })
        .await;
        shown.unwrap().extensions().get::<reqwest::tls::TlsInfo>().unwrap().peer_certificate().unwrap().into()
    }

    /// How many accounts, orders and certificates it has made.
    pub fn made(&self) -> [usize; 3] {
        let log = std::fs::read_to_string(self.folder.path().join("log")).unwrap();
        ["accounts in memory", "Added order", "Issued certificate"].map(|line| log.matches(line).count())
    }
}
