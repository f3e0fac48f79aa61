//! Instances on one PostgreSQL act as one service, with no sticky routing.

use std::collections::HashSet;

use futures_util::future::join_all;
use reqwest::Method;

use crate::rig::*;

async fn pair() -> (Site, [Instance; 2]) {
    let site = Site::on_postgres().await.initialised().await;
    let instances = site.start_two().await;
    (site, instances)
}

/// Makes the calls at once, on the instances in turn.
async fn spread(instances: &[Instance], calls: usize, op: &str, input: impl Fn(usize) -> Value) -> Vec<Reply> {
    join_all((0..calls).map(|n| instances[n % instances.len()].admin.call(op, input(n)))).await
}

#[tokio::test]
async fn revocation_deletion_and_a_new_password_hold_on_the_next_request_elsewhere() {
    let (site, [here, there]) = pair().await;
    for (change, status) in [("share.link.revoke", 401), ("share.link.update", 401), ("items.delete", 404)] {
        let link = site.share(&here.admin, "a.txt", b"words", json!({})).await;
        let grant = there.admin.op("share.access", opening(&link, json!({}))).await["grant"].take();
        let ways_in = [opening(&link, json!({})), json!({"grant": grant})];
        for entry in &ways_in {
            assert_bytes(&there.admin.call("share.download", entry.clone()).await, b"words");
        }
        let input = match change {
            "share.link.revoke" => json!({"link_id": link["id"]}),
            "share.link.update" => json!({"link_id": link["id"], "password": "another-password"}),
            _ => json!({"item_id": link["target_id"]}),
        };
        here.admin.op(change, input).await;
        for entry in ways_in {
            assert_eq!(there.admin.call("share.download", entry).await.status, status, "{change}");
        }
    }
}

#[tokio::test]
async fn a_revoked_key_is_refused_on_the_next_request_elsewhere() {
    let (_site, [here, there]) = pair().await;
    let key = here.admin.op("api_keys.create", json!({"name": "robot", "permissions": ["*:read"]})).await;
    let robot = there.admin.with(&key["key"]);
    robot.op("auth.whoami", json!({})).await;
    here.admin.op("api_keys.revoke", json!({"key_id": key["id"]})).await;
    robot.call("auth.whoami", json!({})).await.refused(401, "invalid_credential");
}

#[tokio::test]
async fn wrong_passwords_have_one_count() {
    let (site, instances) = pair().await;
    let link = site.share(&instances[0].admin, "a.txt", b"words", json!({})).await;
    let right = |_| opening(&link, json!({}));
    let admitted = spread(&instances, 2, "share.access", right).await;
    let guess = |n| opening(&link, json!({"password": format!("guess-number-{n}")}));
    let guesses = spread(&instances, 40, "share.link.validate", guess).await;
    assert_eq!((count_status(&guesses, 401), count_status(&guesses, 429)), (10, 30));
    assert_eq!(count_status(&spread(&instances, 2, "share.link.validate", right).await, 429), 2);
    let grant = |_| json!({"grant": admitted[0].ok()["grant"]});
    assert_eq!(count_status(&spread(&instances, 2, "share.link.validate", grant).await, 200), 2);
}

#[tokio::test]
async fn view_and_download_limits_are_exact() {
    let (site, instances) = pair().await;
    let admin = &instances[0].admin;
    for (limit, op, refusal, count) in
        [("max_views", "share.access", 401, "access_count"), ("max_downloads", "share.download", 403, "download_count")]
    {
        let link = site.share(admin, "a.txt", b"words", json!({limit: 7})).await;
        let replies = spread(&instances, 60, op, |_| opening(&link, json!({}))).await;
        assert_eq!((count_status(&replies, 200), count_status(&replies, refusal)), (7, 53), "{limit}");
        assert_eq!(admin.op("share.link.get", json!({"link_id": link["id"]})).await[count], 7);
    }
}

#[tokio::test]
async fn a_file_counts_once_for_a_grant_wherever_it_is_fetched() {
    let (site, instances) = pair().await;
    let link = site.share(&instances[0].admin, "a.txt", b"words", json!({"max_downloads": 1})).await;
    let grant = instances[0].admin.op("share.access", opening(&link, json!({}))).await["grant"].take();
    for reply in spread(&instances, 40, "share.download", |_| json!({"grant": grant})).await {
        assert_bytes(&reply, b"words");
    }
    instances[1].admin.call("share.download", opening(&link, json!({}))).await.refused(403, "download_limit_reached");
}

#[tokio::test]
async fn an_idempotency_key_does_its_work_once() {
    let (site, instances) = pair().await;
    let item = site.upload(&instances[0].admin, "a.txt", b"words").await;
    let create = |n: usize, label: &str| {
        let request = instances[n % 2].admin.post("share.link.create", link_terms(&item, json!({"label": label})));
        Reply::of(request.header("idempotency-key", "one"))
    };
    let replies = join_all((0..16).map(|n| create(n, "first"))).await;
    assert_eq!(replies.iter().map(|reply| reply.ok().to_string()).collect::<HashSet<_>>().len(), 1);
    assert_eq!(site.count("links").await, 1);
    create(1, "second").await.refused(409, "idempotency_conflict");
}

#[tokio::test]
async fn each_step_of_an_upload_can_go_to_another_instance() {
    let (site, instances) = pair().await;
    let (upload_id, url) = site.begin_upload(&instances[0].admin, "a.txt").await;
    Reply::of(instances[1].admin.request(Method::PUT, &url).body("words")).await.ok();
    let completions = spread(&instances, 4, "uploads.complete", |_| json!({"upload_id": upload_id})).await;
    let items: HashSet<_> = completions.iter().map(|reply| reply.ok()["items"][0]["id"].take()).collect();
    assert_eq!((items.len(), site.count("items").await), (1, 1));
    for instance in &instances {
        Reply::of(instance.admin.request(Method::PUT, &url).body("other")).await.refused(401, "invalid_upload_url");
    }
}

#[tokio::test]
async fn a_traffic_limit_holds_for_the_whole_service_within_a_twentieth() {
    let site = Site::on_postgres().await.with("POSTERN_RATE_LIMITS", "on");
    let site = site.with("POSTERN_PRINCIPAL_CALLS_PER_MINUTE", 100).initialised().await;
    let instances = site.start_two().await;
    // The worst case: one instance draws its share and uses a single call of it.
    instances[1].admin.op("auth.whoami", json!({})).await;
    let on_one = spread(&instances[..1], 120, "auth.whoami", |_| json!({})).await;
    assert_eq!((count_status(&on_one, 200), count_status(&on_one, 429)), (95, 25));
    let on_both = spread(&instances, 40, "auth.whoami", |_| json!({})).await;
    assert_eq!(1 + 95 + count_status(&on_both, 200), 100);
}

#[tokio::test]
async fn instances_that_start_together_on_an_empty_database_make_one_store() {
    for site in [Site::on_postgres().await, Site::on_sqlite()] {
        let instances = join_all((0..4).map(|_| site.start())).await;
        wait_until("credentials are printed", async || instances.iter().any(|it| it.printed().ends_with('\n'))).await;
        let printed: String = instances.iter().map(Instance::printed).collect();
        let first: Value = serde_json::from_str(&printed).expect("one set of credentials");
        for instance in &instances {
            instance.admin.with(&first["token"]).op("auth.whoami", json!({})).await;
        }
        assert_eq!(site.count("organizations").await, 1);
    }
}
