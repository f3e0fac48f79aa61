use crate::harness::program::{Home, Outcome, POSTERN};
use crate::harness::*;

#[tokio::test]
async fn init_prints_credentials_once_into_a_private_folder() {
    use std::os::unix::fs::PermissionsExt;

    let (home, init) = (Home::new(), ["init", "--data-dir", "store", "--json"]);
    let first = home.postern(&init).await.json();
    let fields: Vec<_> = first.as_object().unwrap().keys().collect();
    assert_eq!(fields, ["organization_id", "project_id", "user_id", "token", "service_key"]);
    assert_eq!(home.path("store").metadata().unwrap().permissions().mode() & 0o077, 0);
    home.postern(&init).await.failed(1, "initialised already");
    let whoami = home.postern(&["op", "auth.whoami", "--data-dir", "store", "--token", text(&first["token"])]).await;
    assert_eq!(whoami.json()["id"], first["user_id"]);
}

#[tokio::test]
async fn links_are_listed_shown_and_revoked() {
    let home = Home::new();
    home.postern(&["links", "list"]).await.failed(2, "there is no store");
    home.write("report.txt", CONTENT);
    let link = home.postern(&["share", "report.txt", "--no-serve", "--json", "--label", "Q3\x1b[2J"]).await.json();
    let id = text(&link["id"]);

    let table = home.postern(&["links", "list"]).await;
    let row = table.ok().lines().nth(1).unwrap();
    assert!(row.starts_with(id) && row.contains("active") && row.contains("Q3") && !row.contains('\x1b'), "{row:?}");
    assert!(home.postern(&["links", "show", id]).await.ok().contains(text(&link["target_id"])));
    home.postern(&["links", "revoke", text(&link["url"])]).await.failed(2, "link's id");
    home.postern(&["links", "revoke", id]).await.ok();
    home.postern(&["links", "revoke", id]).await.failed(4, "is revoked");
    assert_eq!(home.postern(&["links", "show", id, "--json"]).await.json()["status"], "revoked");
    assert_eq!(home.postern(&["links", "list", "--status", "active", "--json"]).await.json()["total"], 0);
}

#[tokio::test]
async fn op_takes_its_input_three_ways_and_writes_bytes_as_they_are() {
    let (service, home) = (Service::start().await, Home::new());
    let input = opening(&service.download_link(json!({})).await, json!({})).to_string();
    home.write("input.json", format!("\u{feff}{input}\r\n"));
    for (argument, piped) in [(&*input, ""), ("@input.json", ""), ("-", &*input)] {
        let mut command = home.command(POSTERN, &["op", "share.download", argument, "--url", &service.admin.base_url]);
        assert_eq!(Outcome::of(&mut command, piped.as_bytes()).await.ok().as_bytes(), CONTENT);
    }
    let token = service.admin.credential.as_ref().unwrap();
    let usage = home.postern(&["usage", "--url", &service.admin.base_url, "--token", token]).await;
    let total: Vec<_> = usage.ok().lines().last().unwrap().split_whitespace().skip(3).collect();
    assert_eq!(total, ["0", "0", "3", &(3 * CONTENT.len()).to_string(), "B"]);
}

#[tokio::test]
async fn exit_codes_tell_failures_apart() {
    let (service, home) = (Service::start().await, Home::new());
    let (url, token) = (service.admin.base_url.clone(), service.admin.credential.clone().unwrap());
    let op = async |id, input, token| home.postern(&["op", id, input, "--url", &url, "--token", token]).await;
    op("auth.whoami", "{", &token).await.failed(2, "not JSON");
    op("share.link.get", "{}", &token).await.failed(2, "link_id");
    op("auth.whoami", "{}", "made-up").await.failed(3, "POSTERN_TOKEN");
    op("no.such", "{}", &token).await.failed(4, "postern ops");
    service.server.instance.engine.close().await.unwrap();
    op("auth.whoami", "{}", &token).await.failed(6, "try again");
}

#[tokio::test]
async fn ops_and_completions_need_no_store() {
    let home = Home::new();
    assert!(column(&home.postern(&["ops", "--json"]).await.json(), "id").contains(&json!("share.link.create")));
    assert!(home.postern(&["ops", "share.link.create"]).await.ok().contains("password*"));
    for shell in ["bash", "zsh", "fish"] {
        assert!(home.postern(&["completions", shell]).await.ok().contains("max-views"));
    }
    assert!(!home.path(".local").exists());
}
