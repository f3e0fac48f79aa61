//! Certificates from an ACME authority on loopback.

use std::process::Stdio;

use reqwest::Version;
use tokio::io::{AsyncBufReadExt, BufReader};

use crate::rig::pebble::{DOMAIN, Pebble};
use crate::rig::site::walk;
use crate::rig::*;

#[tokio::test]
async fn a_domain_is_all_that_a_link_over_https_takes() {
    let pebble = Pebble::start().await;
    let site = pebble.certifying(Site::on_sqlite()).with("POSTERN_LISTEN", format!("127.0.0.1:{}", pebble.tls_port));
    let site = site.with("POSTERN_HTTP_LISTEN", format!("127.0.0.1:{}", pebble.http_port));
    let site = site.with("POSTERN_ACME_ROOT", "").with("SSL_CERT_FILE", pebble.root().display());
    let (origin, file) = (format!("https://{DOMAIN}:{}", pebble.tls_port), noise(1, 3 << 20));
    std::fs::write(site.folder.path().join("a.bin"), &file).unwrap();
    let mut share = tokio::process::Command::from(site.command(&[]));
    share.args(["share", "a.bin", "--download", "--json"]).stdout(Stdio::piped()).kill_on_drop(true);
    let mut share = share.spawn().unwrap();
    let printed = BufReader::new(share.stdout.take().unwrap()).lines().next_line().await.unwrap();
    let link: Value = serde_json::from_str(&printed.unwrap()).unwrap();

    // No waiting: a link is printed only once it opens.
    let download = pebble.client.get(format!("{}/download", text(&link["url"])));
    let response = download.basic_auth("", link["password"].as_str()).send().await.unwrap();
    assert_eq!(response.version(), Version::HTTP_2);
    assert!(response.bytes().await.unwrap() == file);

    let plain = Caller { base_url: format!("http://127.0.0.1:{}", pebble.http_port), credential: None };
    let redirect = Reply::of(plain.get("/s/abc?x=1").header("host", "elsewhere.test")).await;
    assert_eq!((redirect.status, redirect.header("location")), (308, &*format!("{origin}/s/abc?x=1")));
    plain.call("auth.whoami", json!({})).await.refused(400, "https_required");
    assert_eq!(Reply::of(plain.get("/.well-known/acme-challenge/guess")).await.status, 404);

    let unaware = site.with("POSTERN_DOMAIN", "").with("POSTERN_LISTEN", "");
    assert!(unaware.succeeds(&["share", "a.bin", "--download"]).await.contains(&format!("{origin}/s/")));
}

#[tokio::test]
async fn a_certificate_is_sealed_and_outlasts_a_restart_and_a_restore() {
    let pebble = Pebble::start().await;
    let (site, port) = (pebble.certifying(Site::on_sqlite()).initialised().await, pebble.tls_port);
    let mut instance = pebble.serve(&site, port, None).await;
    let certificate = pebble.certificate(port).await;
    instance.stop().await;
    let mut again = pebble.serve(&site, port, None).await;
    assert_eq!(pebble.certificate(port).await, certificate);
    let backup = site.folder.path().join("backup").display().to_string();
    site.succeeds(&["backup", &backup]).await;
    again.stop().await;

    let copy = pebble.certifying(Site::on_postgres().await);
    copy.succeeds(&["restore", &backup]).await;
    let _restored = pebble.serve(&copy, port, None).await;
    assert_eq!(pebble.certificate(port).await, certificate);
    assert_eq!(pebble.made(), [1, 1, 1]);
    let files = walk(site.folder.path()).into_iter().filter_map(|path| std::fs::read(path).ok());
    for text in files.map(|bytes| String::from_utf8_lossy(&bytes).into_owned()).chain([instance.log()]) {
        assert!(!text.contains("PRIVATE KEY") && !text.contains("key_pkcs8"));
    }
}

#[tokio::test]
async fn instances_that_start_together_order_one_certificate() {
    for site in [Site::on_sqlite(), Site::on_postgres().await] {
        let pebble = Pebble::start().await;
        let (site, ports) = (pebble.certifying(site).initialised().await, [pebble.tls_port, free_port()]);
        let _reached = pebble.serve(&site, ports[0], None).await;
        let _others = tokio::join!(pebble.serve(&site, ports[1], None), pebble.serve(&site, free_port(), None));
        assert_eq!(pebble.certificate(ports[0]).await, pebble.certificate(ports[1]).await);
        assert_eq!(pebble.made(), [1, 1, 1]);
    }
}

#[tokio::test]
async fn any_instance_answers_either_challenge_for_the_one_that_orders() {
    for by_http in [false, true] {
        let pebble = Pebble::start().await;
        let site = pebble.certifying(Site::on_postgres().await).initialised().await;
        // It cannot reach the authority, and with so many failures behind it will not try again soon.
        let cut_off = site.with("HTTPS_PROXY", format!("http://127.0.0.1:{}", free_port()));
        let (port, http_port) = if by_http { (free_port(), Some(pebble.http_port)) } else { (pebble.tls_port, None) };
        let _answering = pebble.serve(&cut_off, port, http_port).await;
        wait_until("it has failed", async || cut_off.count("certificates WHERE error IS NOT NULL").await == 1).await;
        cut_off.sql("UPDATE certificates SET failures = 9, due_at = due_at + 3600000000").await;

        let _ordering = pebble.serve(&cut_off.with("HTTPS_PROXY", ""), free_port(), Some(free_port())).await;
        pebble.certificate(port).await;
        assert_eq!(pebble.made(), [1, 1 + usize::from(by_http), 1]);
    }
}

#[tokio::test]
async fn a_certificate_is_renewed_on_every_instance_before_it_expires() {
    let pebble = Pebble::with(45, "127.0.0.1").await;
    let site = pebble.certifying(Site::on_postgres().await).initialised().await;
    let ports = [pebble.tls_port, free_port()];
    let _instances = (pebble.serve(&site, ports[0], None).await, pebble.serve(&site, ports[1], None).await);
    let first = pebble.certificate(ports[1]).await;
    for port in ports {
        wait_until("it is renewed", async || {
            pebble.client.get(format!("https://{DOMAIN}:{port}/healthz")).send().await.expect("it never lapses");
            pebble.certificate(port).await != first
        })
        .await;
    }
    assert_eq!(pebble.made(), [1, 2, 2]);
}

#[tokio::test]
async fn a_failed_order_names_its_cause_before_anything_is_uploaded() {
    let share = ["share", "--sample", "--listen", "127.0.0.1:0"];
    let (pebble, nameless) = (Pebble::start().await, Pebble::with(3600, "").await);
    let cases = [
        (pebble.certifying(Site::on_sqlite()), "port 443 or 80 is open"),
        (pebble.certifying(Site::on_sqlite()).with("POSTERN_ACME_ROOT", ""), "--acme-root"),
        (pebble.certifying(Site::on_sqlite()).with("POSTERN_ACME_EMAIL", "nobody"), "contact address"),
        (nameless.certifying(Site::on_sqlite()), "point"),
    ];
    for (site, cause) in cases {
        let complaint = site.fails(&share).await;
        assert!(complaint.contains(cause), "{complaint}");
        assert_eq!(site.count("uploads").await, 0);
    }
}

#[tokio::test]
async fn a_failed_order_waits_for_a_restart_and_a_dead_holder_does_not() {
    let pebble = Pebble::start().await;
    let site = pebble.certifying(Site::on_sqlite()).initialised().await;
    let mut unreachable = pebble.serve(&site, free_port(), None).await;
    wait_until("it has failed", async || site.count("certificates WHERE failures = 1").await == 1).await;
    assert_eq!(site.count("certificates WHERE due_at / 1000000 > unixepoch() + 240").await, 1);
    unreachable.stop().await;
    site.fails(&["share", "--sample", "--listen", "127.0.0.1:0"]).await;
    assert_eq!(pebble.made(), [1, 2, 0]);

    site.sql("UPDATE certificates SET holder = 'dead', error = NULL, due_at = (unixepoch() + 2) * 1000000").await;
    let _reachable = pebble.serve(&site, pebble.tls_port, None).await;
    pebble.certificate(pebble.tls_port).await;
}
