use crate::harness::*;

async fn statuses(times: usize, request: impl Fn() -> reqwest::RequestBuilder) -> (usize, usize) {
    let replies = join_all((0..times).map(|_| Reply::of(request()))).await;
    (replies.iter().filter(|reply| reply.status < 300).count(), count_status(&replies, 429))
}

#[tokio::test]
async fn the_default_limits_show_in_the_headers() {
    let service = Service::start().await;
    let made_up = json!({"token": "made-up"});
    for (op, input, limit) in [
        ("auth.whoami", json!({}), 1200),
        ("share.link.validate", made_up.clone(), 300),
        ("share.download", made_up.clone(), 60),
        ("share.tile.render", merged(made_up, json!({"z": 0, "x": 0, "y": 0})), 6000),
    ] {
        let reply = service.admin.call(op, input).await;
        let number = |name| reply.header(name).parse::<u32>().unwrap();
        assert_eq!((number("ratelimit-limit"), number("ratelimit-remaining")), (limit, limit - 1), "{op}");
        assert!((1..=60).contains(&number("ratelimit-reset")));
    }
}

#[tokio::test]
async fn each_principal_has_a_limit_of_its_own_across_instances() {
    let flags = ["--principal-calls-per-minute", "6"];
    let service = Service::with(&flags).await;
    let twin = service.twin(&flags).await;
    assert_eq!(statuses(4, || service.admin.post("auth.whoami", json!({}))).await, (4, 0));
    assert_eq!(statuses(4, || twin.admin.post("auth.whoami", json!({}))).await, (2, 2));
    let refused = service.admin.call("projects.list", json!({})).await;
    refused.refused(429, "rate_limited");
    assert_eq!(refused.header("ratelimit-remaining"), "0");
    service.service_role.op("auth.whoami", json!({})).await;
    service.clock.advance(std::time::Duration::from_secs(refused.header("retry-after").parse().unwrap()));
    service.admin.op("auth.whoami", json!({})).await;
}

#[tokio::test]
async fn ranges_under_a_grant_are_free_of_the_limit_on_downloads() {
    let service = Service::with(&["--downloads-per-minute", "2"]).await;
    let link = service.download_link(json!({})).await;
    let grant = service.grant(&link).await;
    assert_eq!(statuses(4, || service.route(&link, "download").header("range", "bytes=1-")).await, (2, 2));
    assert_eq!(statuses(4, || service.granted_download(&link, &grant).header("range", "bytes=1-")).await, (4, 0));
    let forged = || service.granted_download(&link, &json!("made-up")).header("range", "bytes=1-");
    assert_eq!(statuses(1, forged).await, (0, 1));
    service.validate(&link).await.ok();
}

#[tokio::test]
async fn forwarding_headers_count_only_behind_a_trusted_proxy() {
    for (proxies, expected) in [("192.0.2.0/24", [200, 429, 429]), ("127.0.0.1", [200, 200, 429])] {
        let service = Service::with(&["--public-calls-per-minute", "1", "--trusted-proxies", proxies]).await;
        let link = service.link(json!({})).await;
        for (chain, status) in ["198.51.100.1", "198.51.100.2", "203.0.113.9, 198.51.100.2"].iter().zip(expected) {
            let reply = Reply::of(service.route(&link, "info").header("x-forwarded-for", *chain)).await;
            assert_eq!(reply.status, status, "{proxies}: {chain}");
        }
    }
}

#[tokio::test]
async fn a_limit_can_be_set_for_one_operation_or_turned_off() {
    let one = ["--operation-calls-per-minute", "auth.whoami=2"];
    let service = Service::with(&one).await;
    assert_eq!(statuses(3, || service.admin.post("auth.whoami", json!({}))).await, (2, 1));
    assert_eq!(statuses(3, || service.admin.post("projects.list", json!({}))).await, (3, 0));
    let service = service.restart(&[one, ["--rate-limits", "off"]].concat()).await;
    assert_eq!(statuses(3, || service.admin.post("auth.whoami", json!({}))).await, (3, 0));
}

#[tokio::test]
async fn refused_credentials_meet_a_limit_that_costs_good_ones_nothing() {
    let service = Service::with(&["--public-calls-per-minute", "3", "--principal-calls-per-minute", "20"]).await;
    let ((revoked, key_id), (unscoped, _)) = (service.key(&["auth:read"], None).await, service.key(&[], None).await);
    service.admin.op("api_keys.revoke", json!({"key_id": key_id})).await;
    assert_eq!(statuses(10, || revoked.post("auth.whoami", json!({}))).await, (0, 7));
    assert_eq!(statuses(25, || unscoped.post("auth.whoami", json!({}))).await, (0, 5));
    let trail = service.admin.op("audit.list", json!({"subject_id": key_id, "operation": "auth.whoami"})).await;
    assert_eq!(column(&trail["items"], "status").iter().filter(|status| **status == 401).count(), 3);
    service.validate(&service.link(json!({})).await).await.ok();
}
