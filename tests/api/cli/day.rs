//! What comes before and after a link. `tests/faults` cuts the connection and kills the server.

use std::process::Stdio;

use crate::harness::program::{Home, Outcome, POSTERN};
use crate::harness::*;

/// The files under the data directory's `blobs` and `scratch`.
async fn stored(home: &Home) -> String {
    let folders = ["blobs", "scratch"].map(|name| format!(".local/share/postern/{name}"));
    home.run("find", &[&folders[0], &folders[1], "-type", "f"]).await.stdout
}

#[tokio::test]
async fn a_link_is_extended_reissued_revoked_and_pruned() {
    let home = Home::new();
    for name in ["job/a.txt", "job/Thumbs.db", "job/~$report.docx", "job/cloud.las"] {
        home.write(name, CONTENT);
    }
    let shared = home.postern(&["share", "job", "--no-serve", "--json", "--label", "May"]).await;
    for told in ["Left out job/Thumbs.db", "Left out job/~$report.docx", "only the name of cloud.las."] {
        assert!(shared.stderr.contains(told), "{shared:?}");
    }
    let (link, before) = (shared.json(), stored(&home).await);
    let links =
        async |action, more: &[&str]| home.postern(&[&["links", action, text(&link["id"])], more].concat()).await;
    links("update", &[]).await.failed(2, "say what to change");
    let changed = links("update", &["--expires", "2999-01-31", "--download", "--new-password", "--json"]).await.json();
    assert_has(&changed, json!({"expires_at": "2999-01-31T23:59:59Z", "permission": "download", "label": "May"}));

    let token = links("reissue", &["--end-others", "--json"]).await.json()["token"].take();
    let download = async |token: &Value| {
        home.postern(&["op", "share.download", &json!({"token": token, "password": changed["password"]}).to_string()])
            .await
    };
    download(&link["token"]).await.failed(3, "Invalid or expired");
    download(&token).await.ok();
    assert!(links("show", &[]).await.ok().contains("job.zip") && home.postern(&["usage"]).await.ok().contains("May"));

    assert!(home.postern(&["prune", "--yes"]).await.ok().contains("Nothing to erase"));
    links("update", &["--expires", "never"]).await.failed(2, "share.policy.set");
    home.postern(&["links", "reissue", "a-slug"]).await.failed(4, "postern links list");
    links("revoke", &[]).await.ok();
    links("reissue", &[]).await.failed(4, "is revoked");
    let recent = home.postern(&["prune", "--yes"]).await;
    assert!(recent.ok().contains("Nothing to erase") && recent.stderr.contains("--min-age"), "{recent:?}");
    let prune = ["prune", "--min-age", "0s"];
    for answer in ["", "no\n"] {
        let asked = Outcome::of(&mut home.command(POSTERN, &prune), answer.as_bytes()).await;
        assert!(asked.ok().contains("74 B") && asked.ok().contains("Nothing was erased"), "{asked:?}");
    }
    assert_eq!(stored(&home).await, before);
    assert!(Outcome::of(&mut home.command(POSTERN, &prune), b"y\n").await.ok().contains("Erased 74 B"));
    assert_eq!(stored(&home).await, "");
}

#[tokio::test]
async fn what_would_refuse_the_link_is_found_before_a_byte_is_stored() {
    let home = Home::new();
    home.write("a.txt", CONTENT);
    let share = async |more: &[&str]| home.postern(&[&["share", "a.txt", "--no-serve"], more].concat()).await;
    share(&["--slug", "taken"]).await.ok();
    share(&["--slug", "Taken"]).await.failed(5, "--slug");
    share(&["--expires", "never"]).await.failed(2, "requires an expiry");
    share(&["--email", "ana@example.org"]).await.failed(5, "no mail relay");
    share(&["--email", "Ana <ana@example.org>; bo"]).await.failed(2, "\"bo\" is not a mail address");
    let uploads = home.postern(&["op", "audit.list", r#"{"operation": "uploads.initiate"}"#]).await.json();
    assert_eq!(column(&uploads["items"], "status"), [200]);
}

#[tokio::test]
async fn ctrl_c_leaves_nothing_and_a_kill_leaves_what_the_next_run_need_not_send() {
    let home = Home::new();
    home.write("job/a.txt", CONTENT);
    let large = std::fs::File::create(home.path("job/large.bin")).unwrap();
    large.set_len(256 << 20).unwrap();
    let arguments = ["share", "job", "--no-serve", "--download", "--json"];
    let stopped_by = async |signal| {
        let mut child = home.command(POSTERN, &arguments).stderr(Stdio::null()).spawn().unwrap();
        eventually("the large file is under way", async || (stored(&home).await.lines().count() > 1).then_some(()))
            .await;
        rustix::process::kill_process(rustix::process::Pid::from_raw(child.id().unwrap() as i32).unwrap(), signal)
            .unwrap();
        assert!(!child.wait().await.unwrap().success());
    };
    stopped_by(rustix::process::Signal::INT).await;
    assert_eq!(stored(&home).await, "");
    assert_eq!(home.postern(&["prune", "--json", "--min-age", "0s"]).await.json()["items"], json!([]));

    stopped_by(rustix::process::Signal::KILL).await;
    let again = home.postern(&arguments).await;
    assert!(again.code == 0 && again.stderr.contains("Resuming: 37 B of"), "{again:?}");
    assert_eq!(home.postern(&["prune", "--json", "--min-age", "0s"]).await.json()["items"], json!([]));
}

#[tokio::test]
async fn two_shares_that_start_together_both_work() {
    let home = Home::new();
    home.write("a.txt", CONTENT);
    let start = async || home.spawn(&mut home.command(POSTERN, &["share", "a.txt", "--download", "--json"])).await;
    let both = join_all([start(), start()]).await;
    assert_ne!(both[0].printed["target_id"], both[1].printed["target_id"]);
    for link in both.iter().map(|running| &running.printed) {
        let (url, login) = (format!("{}/download", text(&link["url"])), format!(":{}", text(&link["password"])));
        assert_eq!(home.run("curl", &["-fsS", "-u", &login, &url]).await.ok().as_bytes(), CONTENT);
    }
}

#[tokio::test]
async fn a_remote_upload_goes_to_the_url_given_and_not_the_public_one() {
    let (service, home) = (Service::with(&["--public-url", "http://127.0.0.1:1"]).await, Home::new());
    home.write("a.txt", CONTENT);
    let (url, token) = (&service.admin.base_url, service.admin.credential.as_ref().unwrap());
    home.postern(&["share", "a.txt", "--url", url, "--token", token]).await.ok();
    assert_eq!(std::fs::read(service.blob_path("a.txt").await).unwrap(), CONTENT);
}

#[tokio::test]
async fn what_pasting_leaves_in_a_file_is_named() {
    let home = Home::new();
    home.write("input.json", "```json\n{}\n```\n");
    home.write("postern.toml", "log = \"warn\"\nlisten\u{a0}= \"127.0.0.1:0\"\n");
    home.postern(&["op", "auth.whoami", "@input.json"]).await.failed(2, "line 1 has a code fence");
    home.postern(&["--config", "postern.toml", "ops"]).await.failed(2, "line 2 has a no-break space");
}

#[tokio::test]
async fn share_says_what_will_be_readable_and_a_second_link_shows_no_more() {
    let home = Home::new();
    home.write("job/a.txt", CONTENT);
    let share = async |more: &[&str]| home.postern(&[&["share", "--no-serve"], more].concat()).await;
    assert!(share(&["job"]).await.ok().contains("vectors with all their attributes, photos, PDFs, text files in full"));
    share(&["job", "--shows", "pictures"]).await.failed(2, "maps,vectors,photos,pdf,text");
    let link = share(&["job", "--shows", "PDF, maps", "--json"]).await.json();
    assert_eq!(share(&["--same-as", text(&link["id"]), "--json"]).await.json()["shows"], json!(["maps", "pdf"]));
    let changed = home.postern(&["links", "update", text(&link["id"]), "--shows", "none"]).await;
    assert!(changed.ok().contains("only the names of files"), "{changed:?}");
}

#[tokio::test]
async fn restore_says_what_it_undoes_and_asks_on_a_terminal() {
    let home = Home::new();
    home.write("a.txt", CONTENT);
    let share = async || home.postern(&["share", "a.txt", "--no-serve", "--json"]).await.json();
    let links = [share().await, share().await, share().await];
    home.postern(&["links", "revoke", text(&links[0]["id"])]).await.ok();
    let minute = || postern_store::Timestamp::now().to_string()[..16].replace('T', " ");
    let began = minute();
    home.postern(&["backup", "saved"]).await.ok();
    let saved = home.run("ls", &["saved"]).await.stdout;
    assert!(saved.contains("postern.db") && !saved.contains("unfinished"), "{saved}");
    let ended = minute();

    let on_terminal = async |answer: &[u8]| {
        let arguments = ["-qec", "postern restore saved --data-dir asked", "/dev/null"];
        Outcome::of(&mut home.command("script", &arguments), answer).await
    };
    let declined = on_terminal(b"n\n").await;
    assert!(declined.code == 1 && declined.stdout.contains("nothing was restored"), "{declined:?}");
    assert!(on_terminal(b"y\n").await.ok().contains("Restored"));
    let restored = home.postern(&["restore", "saved", "--data-dir", "unasked"]).await;
    let said = restored.ok();
    assert!(said.contains(&began) || said.contains(&ended), "{said}");
    assert!(said.contains("makes 2 links live") && said.contains("revoked since"), "{said}");
}
