//! Clients that idle, stall, send too much or guess: they are refused or dropped, in bounded memory.

use futures_util::future::join_all;
use futures_util::{StreamExt, stream};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::io::AsyncWriteExt;

use crate::rig::socket::Socket;
use crate::rig::*;

const VALIDATE: &str = "/v1/op/share.link.validate";

async fn serving(settings: &[(&str, u32)]) -> (Site, Instance) {
    let files = getrlimit(Resource::Nofile);
    setrlimit(Resource::Nofile, Rlimit { current: files.maximum, ..files }).unwrap();
    let site = settings.iter().fold(Site::on_sqlite(), |site, (name, value)| site.with(name, value));
    let site = site.initialised().await;
    let instance = site.start().await;
    (site, instance)
}

#[track_caller]
fn assert_grew_less(instance: &Instance, before: u64, mib: u64) {
    let grown = instance.peak_memory_mib() - before;
    assert!(grown < mib, "memory grew by {grown} MiB");
}

fn download_request(link: &Value) -> String {
    let token = text(&link["token"]);
    format!("GET /s/{token}/download HTTP/1.1\r\nhost: example.org\r\nx-share-password: {PASSWORD}\r\n\r\n")
}

#[tokio::test]
async fn two_thousand_idle_connections_cost_little_and_hold_up_nobody() {
    let (site, mut instance) = serving(&[("POSTERN_CLIENT_TIMEOUT_SECONDS", 600)]).await;
    let link = site.share(&instance.admin, "a.txt", b"words", json!({})).await;
    let (before, mut idle) = (instance.peak_memory_mib(), Vec::new());
    for n in 0..2000 {
        let sent = ["", "GET /healthz HTTP/1.1\r\nhost: example.org\r\n\r\n", "GET /healthz HTTP/1.1\r\nhos"][n % 3];
        idle.push(Socket::sending(&instance, sent).await);
    }
    wait_until("all are accepted", async || instance.open_files("socket:") > 2000).await;
    assert_bytes(&instance.admin.call("share.download", opening(&link, json!({}))).await, b"words");
    assert_grew_less(&instance, before, 100);
    instance.stop().await;
}

#[tokio::test]
async fn connections_past_the_limit_get_a_503() {
    let (_site, instance) = serving(&[("POSTERN_MAX_CONNECTIONS", 20), ("POSTERN_CLIENT_TIMEOUT_SECONDS", 600)]).await;
    let idle = join_all((0..20).map(|_| Socket::sending(&instance, ""))).await;
    let refusal = String::from_utf8(Socket::sending(&instance, "").await.closed().await).unwrap();
    assert!(refusal.starts_with("HTTP/1.1 503") && refusal.contains("retry-after"), "{refusal}");
    drop(idle);
    let served = async || Reply::try_of(instance.admin.get("/healthz")).await.is_ok_and(|reply| reply.status == 200);
    wait_until("there is room again", served).await;
}

#[tokio::test]
async fn clients_that_idle_trickle_or_stall_are_dropped() {
    let (site, instance) = serving(&[("POSTERN_CLIENT_TIMEOUT_SECONDS", 3)]).await;
    let (_, url) = site.begin_upload(&instance.admin, "a.bin").await;
    let trickle = async |mut socket: Socket| {
        wait_until("a trickling client is dropped", async || socket.0.write_all(b" ").await.is_err()).await;
    };
    let idle = Socket::sending(&instance, "").await;
    let endless_head = Socket::sending(&instance, "GET /healthz HTTP/1.1\r\nx-slow: ").await;
    let endless_body = Socket::announcing(&instance, "POST", VALIDATE, 500_000).await;
    let mut stalled_body = Socket::announcing(&instance, "POST", VALIDATE, 100).await;
    let mut stalled_upload = Socket::announcing(&instance, "PUT", &url, 16 << 20).await;
    stalled_upload.0.write_all(&noise(1, 6 << 20)).await.unwrap();

    tokio::join!(trickle(endless_head), trickle(endless_body));
    assert!(idle.closed().await.is_empty());
    assert_eq!((stalled_body.status().await, stalled_upload.status().await), (408, 400));
    assert!(site.stored_files().is_empty());
}

#[tokio::test]
async fn downloads_that_nobody_reads_take_bounded_memory_and_are_dropped() {
    let (site, instance) = serving(&[("POSTERN_CLIENT_TIMEOUT_SECONDS", 5)]).await;
    let file = noise(1, 48 << 20);
    let link = site.share(&instance.admin, "large.bin", &file, json!({})).await;
    let (before, mut stalled) = (instance.peak_memory_mib(), Vec::new());
    for _ in 0..200 {
        let mut socket = Socket::sending(&instance, download_request(&link)).await;
        assert_eq!(socket.status().await, 200);
        stalled.push(socket);
    }
    wait_until("they are dropped", async || instance.open_files("/objects/") == 0).await;
    assert_grew_less(&instance, before, 200);
    for socket in stalled {
        assert!(socket.closed().await.len() < file.len());
    }
    assert!(site.usage(&instance.admin).await["bytes_out"].as_u64().unwrap() < 100 * file.len() as u64);
}

#[tokio::test]
async fn uploads_that_stall_share_one_budget() {
    let (site, instance) = serving(&[("POSTERN_CLIENT_TIMEOUT_SECONDS", 600)]).await;
    let (_, url) = site.begin_upload(&instance.admin, "a.bin").await;
    let mut stalled = join_all((0..200).map(|_| Socket::announcing(&instance, "PUT", &url, 1 << 30))).await;
    let answers = stalled.iter_mut().map(|socket| Box::pin(socket.status()));
    assert_eq!(futures_util::future::select_all(answers).await.0, 503);
    drop(stalled);
    site.upload(&instance.admin, "b.bin", &noise(1, 4 << 20)).await;
}

#[tokio::test]
async fn bodies_past_the_limit_are_refused_without_being_kept() {
    let (site, instance) = serving(&[("POSTERN_MAX_UPLOAD_BYTES", 8 << 20)]).await;
    let (_, url) = site.begin_upload(&instance.admin, "a.bin").await;
    let before = instance.peak_memory_mib();
    for (method, target) in [("POST", VALIDATE), ("PUT", &url[url.find("/v1/").unwrap()..])] {
        assert_eq!(Socket::announcing(&instance, method, target, 1 << 40).await.status().await, 413);

        let head = format!("{method} {target} HTTP/1.1\r\nhost: example.org\r\ntransfer-encoding: chunked\r\n\r\n");
        let mut unannounced = Socket::sending(&instance, head).await;
        let chunk = format!("100000\r\n{}\r\n", " ".repeat(1 << 20));
        for _ in 0..256 {
            if unannounced.0.write_all(chunk.as_bytes()).await.is_err() {
                break;
            }
        }
        assert_eq!(unannounced.status().await, 413);
    }
    assert_grew_less(&instance, before, 64);
    assert!(site.stored_files().is_empty());
}

#[tokio::test]
async fn many_large_bodies_at_once_share_one_budget() {
    let (site, instance) = serving(&[("POSTERN_CLIENT_TIMEOUT_SECONDS", 600)]).await;
    let link = site.share(&instance.admin, "a.txt", b"words", json!({})).await;
    let (before, mut unfinished, body) = (instance.peak_memory_mib(), Vec::new(), vec![b' '; 1_000_000]);
    for _ in 0..400 {
        let mut socket = Socket::announcing(&instance, "POST", VALIDATE, body.len() + 1).await;
        let _refused = socket.0.write_all(&body).await;
        unfinished.push(socket);
    }
    let answers = unfinished.iter_mut().map(|socket| Box::pin(socket.status()));
    assert_eq!(futures_util::future::select_all(answers).await.0, 503);
    instance.admin.op("share.link.validate", opening(&link, json!({}))).await;
    assert_grew_less(&instance, before, 250);
}

#[tokio::test]
async fn a_flood_of_guesses_costs_ten_hashings_and_evicts_nobody() {
    let (site, instance) = serving(&[]).await;
    let admin = &instance.admin;
    let (link, bystander) =
        (site.share(admin, "a.txt", b"words", json!({})).await, site.share(admin, "b.txt", b"more", json!({})).await);
    let grant = admin.op("share.access", opening(&link, json!({}))).await["grant"].take();
    let (before, hashings) = (instance.peak_memory_mib(), instance.metric("postern_password_hashings_total").await);

    let guess = async |n: usize| {
        let token = if n.is_multiple_of(2) { link["token"].clone() } else { json!(format!("made-up-{n}")) };
        if n % 300 == 299 {
            assert_bytes(&admin.call("share.download", json!({"grant": grant})).await, b"words");
            admin.op("share.link.validate", opening(&bystander, json!({}))).await;
        }
        admin.call("share.link.validate", json!({"token": token, "password": format!("guess-number-{n}")})).await
    };
    let replies: Vec<_> = stream::iter(0..3000).map(guess).buffer_unordered(200).collect().await;
    assert_eq!(count_status(&replies, 401) + count_status(&replies, 429), 3000);
    // Ten more are let in for each minute that the flood lasts, and one is the bystander's.
    let guesses_judged = (count_status(&replies, 401) - 1500) as f64;
    assert!((10.0..=30.0).contains(&guesses_judged), "{guesses_judged}");
    assert_eq!(instance.metric("postern_password_hashings_total").await - hashings, guesses_judged + 1.0);
    assert_grew_less(&instance, before, 100);
}
