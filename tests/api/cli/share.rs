use crate::harness::program::{Home, Outcome, POSTERN};
use crate::harness::relay::{Relay, SENDER, Security};
use crate::harness::*;

fn home_with_report() -> Home {
    let home = Home::new();
    home.write("report.txt", CONTENT);
    home
}

/// Asks for a route at the address, and with the password, that the command printed.
async fn follow(link: &Value, route: &str) -> Reply {
    let (base_url, token) = text(&link["url"]).split_once("/s/").unwrap();
    let visitor = Caller { base_url: base_url.into(), credential: None };
    let password = link["password"].as_str().unwrap_or(PASSWORD);
    Reply::of(visitor.get(&format!("/s/{token}/{route}")).header("x-share-password", password)).await
}

#[tokio::test]
async fn one_command_stores_links_and_serves_until_it_is_stopped() {
    let home = home_with_report();
    let serving = home.spawn(&mut home.command(POSTERN, &["share", "report.txt", "--download", "--json"])).await;
    assert!(text(&serving.printed["password"]).len() >= 16);
    assert_eq!(follow(&serving.printed, "download").await.body, CONTENT);
    serving.terminate().await;
    let usage = home.postern(&["usage", "--json"]).await.json();
    assert_has(&usage["totals"], json!({"downloads": 1, "bytes_out": CONTENT.len()}));
}

#[tokio::test]
async fn the_sample_opens_as_a_map() {
    let home = Home::new();
    let serving = home.spawn(&mut home.command(POSTERN, &["share", "--sample", "--json"])).await;
    assert_eq!(follow(&serving.printed, "info").await.ok()["target"]["bbox"].as_array().unwrap().len(), 4);
    assert!(!serving.terminate().await.contains("warning"));
}

#[tokio::test]
async fn with_a_server_on_the_store_the_link_gets_its_address_and_its_relay() {
    let (home, relay) = (home_with_report(), Relay::start(Security::Plain).await);
    let (_server, admin) = home.serve(&[("POSTERN_SMTP_URL", &relay.url()), ("POSTERN_MAIL_FROM", SENDER)]).await;
    let arguments =
        ["share", "report.txt", "--json", "--slug", "q3-report", "--max-views", "2", "--email", "a@example.org"];
    let link = home.postern(&arguments).await.json();
    assert_eq!(link["short_url"], format!("{}/s/q3-report", admin.base_url));
    assert_has(&follow(&link, "info").await.ok(), json!({"remaining_views": 1, "label": "report.txt"}));
    let personal = merged(link, relay.take("a@example.org").await.link());
    assert_eq!(follow(&personal, "info").await.ok()["remaining_views"], 0);
}

#[tokio::test]
async fn a_folder_goes_to_a_remote_server_without_its_hidden_files() {
    let (service, home) = (Service::start().await, Home::new());
    for name in ["Survey/a #1.txt", "Survey/maps/地図.txt", "Survey/.env"] {
        home.write(name, CONTENT);
    }
    let mut command = home.command(POSTERN, &["share", "Survey", "--download", "--json", "--password-stdin"]);
    command
        .env("POSTERN_URL", &service.admin.base_url)
        .env("POSTERN_TOKEN", service.admin.credential.as_ref().unwrap());
    let outcome = Outcome::of(&mut command, format!("\u{feff}{PASSWORD}\r\n").as_bytes()).await;
    assert!(outcome.stderr.contains(".env") && !outcome.stdout.contains(PASSWORD), "{outcome:?}");

    let entries = unzip(&follow(&outcome.json(), "download").await.body);
    assert_eq!(entries, ["a #1.txt", "maps/地図.txt"].map(|name| (name.into(), CONTENT.into())));
    assert!(!home.path(".local/share").exists(), "no local store is made");
}

#[tokio::test]
async fn an_expiry_date_does_not_move_by_a_day_with_the_time_zone() {
    let home = home_with_report();
    for zone in ["EAST-14", "WEST+12"] {
        let mut command =
            home.command(POSTERN, &["share", "report.txt", "--no-serve", "--json", "--expires", "2999-01-31"]);
        assert_eq!(Outcome::of(command.env("TZ", zone), b"").await.json()["expires_at"], "2999-01-31T23:59:59Z");
    }
}

#[tokio::test]
async fn a_share_that_is_refused_says_what_to_do_and_leaves_no_item() {
    let home = home_with_report();
    let share = async |more: &[&str]| home.postern(&[&["share", "report.txt", "--no-serve"], more].concat()).await;
    share(&["missing.txt"]).await.failed(2, "missing.txt");
    share(&["--expires", "soon"]).await.failed(2, "7d");
    share(&["--no-password"]).await.failed(2, "policy");

    home.postern(&["op", "share.policy.set", r#"{"allow_no_password": true}"#]).await.ok();
    let open = share(&["--no-password", "--slug", "open"]).await;
    assert!(open.ok().contains("/s/open") && open.stderr.contains("as good as public"), "{open:?}");
    share(&["--slug", "OPEN"]).await.failed(5, "--slug");
    let project = json!({"project_id": home.postern(&["op", "projects.list"]).await.json()["items"][0]["id"]});
    assert_eq!(home.postern(&["op", "items.list", &project.to_string()]).await.json()["total"], 1);
}
