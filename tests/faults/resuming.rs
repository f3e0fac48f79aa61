//! Uploads through cut connections, killed servers and a proxy that limits a request's size.

use reqwest::Method;
use tokio::io::AsyncWriteExt;

use crate::rig::bucket::Bucket;
use crate::rig::nginx::Nginx;
use crate::rig::proxy::{Line, Proxy};
use crate::rig::socket::Socket;
use crate::rig::*;

const RECEIVED: &str = "SELECT CAST(COALESCE(SUM(received), 0) AS BIGINT) FROM upload_files";

async fn patch(instance: &Instance, url: &str, offset: usize, bytes: &[u8]) {
    let request =
        instance.admin.request(Method::PATCH, &url[url.find("/v1/").unwrap()..]).header("tus-resumable", "1.0.0");
    let request = request.header("content-type", "application/offset+octet-stream").header("upload-offset", offset);
    assert_eq!(Reply::of(request.body(bytes.to_vec())).await.status, 204);
}

#[tokio::test]
async fn pieces_of_any_size_reach_a_bucket_by_any_instance_and_after_a_kill() {
    let (bucket, file) = (Bucket::new().await, noise(1, 12 << 20));
    let site = Site::on_postgres().await.with_bucket(&bucket).initialised().await;
    let [mut one, other] = site.start_two().await;
    let id = one.admin.op("uploads.initiate", site.project()).await["id"].take();
    let signed =
        one.admin.op("uploads.signed_url", json!({"upload_id": id, "file_name": "a.bin", "size": file.len()})).await;
    let url = text(&signed["upload_url"]);
    patch(&one, url, 0, &file[..1000]).await;
    patch(&other, url, 1000, &file[1000..11 << 20]).await;
    one.kill();
    one.start_again().await;
    patch(&one, url, 11 << 20, &file[11 << 20..]).await;

    let item = other.admin.op("uploads.complete", json!({"upload_id": id})).await["items"][0]["id"].take();
    let link = other.admin.share(&item, json!({"permission": "download"})).await;
    assert_bytes(&one.admin.call("share.download", opening(&link, json!({}))).await, &file);
    wait_until("the pieces are deleted", async || bucket.keys().await.len() == 1).await;
    one.admin.op("items.purge", json!({"item_id": item})).await;
    wait_until("the file is erased", async || bucket.keys().await.is_empty()).await;
}

#[tokio::test]
async fn the_command_gets_through_a_limit_a_cut_and_a_kill_and_a_second_run_sends_only_the_rest() {
    let (port, file) = (free_port(), noise(2, 40 << 20));
    let site =
        Site::on_sqlite().with("POSTERN_PUBLIC_URL", format!("http://127.0.0.1:{port}/share")).initialised().await;
    let mut instances = [site.start().await];
    let _nginx = Nginx::limiting(port, &instances, "1m").await;
    let proxy = Proxy::to(([127, 0, 0, 1], port).into()).await;
    proxy.script().delay = std::time::Duration::from_millis(50);
    let path = site.folder.path().join("a.bin");
    std::fs::write(&path, &file).unwrap();
    let share = || {
        let mut command = tokio::process::Command::from(site.command(&[]));
        command.arg("share").arg(&path).args([
            "--download",
            "--json",
            "--url",
            &format!("http://{}/share", proxy.address),
        ]);
        command.env("POSTERN_TOKEN", text(&site.first["token"])).env("HOME", site.folder.path()).kill_on_drop(true);
        command
    };
    let more_arrives = async || {
        let before = site.sql(RECEIVED).await.unwrap();
        wait_until("more has arrived", async || site.sql(RECEIVED).await.unwrap() > before + (2 << 20)).await;
    };

    let mut first = share().spawn().unwrap();
    more_arrives().await;
    proxy.set(Line::Down);
    tokio::time::sleep(std::time::Duration::from_millis(300)).await;
    proxy.set(Line::Up);
    more_arrives().await;
    instances[0].kill();
    instances[0].start_again().await;
    more_arrives().await;
    first.kill().await.unwrap();

    proxy.take_requests();
    let second = share().output().await.unwrap();
    assert!(String::from_utf8_lossy(&second.stderr).contains("Resuming"), "{second:?}");
    assert!(!proxy.take_requests().iter().any(|request| request.head.contains("upload-offset: 0\r")));
    let link: Value = serde_json::from_slice(&second.stdout).unwrap();
    let download = json!({"token": link["token"], "password": link["password"]});
    assert_bytes(&instances[0].admin.call("share.download", download).await, &file);
    assert_eq!(site.count("uploads").await, 1);
}

#[tokio::test]
async fn what_a_killed_server_was_writing_goes_when_its_upload_ends() {
    for site in [Site::on_sqlite(), Site::on_postgres().await] {
        let site = site.initialised().await;
        let mut instance = site.start().await;
        for (end, kept) in [("uploads.fail", 0), ("uploads.complete", 1)] {
            let (id, url) = site.begin_upload(&instance.admin, "a.bin").await;
            let mut socket = Socket::announcing(&instance, "PUT", &url, 30 << 20).await;
            socket.0.write_all(&noise(3, 20 << 20)).await.unwrap();
            wait_until("it is being written", async || site.stored_files().len() == 1).await;
            instance.kill();
            instance.start_again().await;
            Reply::of(instance.admin.request(Method::PUT, &url[url.find("/v1/").unwrap()..]).body("whole")).await.ok();
            assert_eq!(site.stored_files().len(), 2);
            instance.admin.op(end, json!({"upload_id": id})).await;
            wait_until("the remains are gone", async || site.stored_files().len() == kept).await;
        }
    }
}
