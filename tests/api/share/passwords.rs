use crate::harness::*;

async fn guess(service: &Service, link: &Value, times: usize) {
    for number in 0..times {
        service.try_password(link, &format!("wrong guess {number}")).await.shut();
    }
}

#[tokio::test]
async fn of_25_wrong_passwords_at_once_ten_are_judged_and_then_the_right_one_is_refused_too() {
    let service = Service::start().await;
    let (link, other) = (service.link(json!({})).await, service.link(json!({})).await);
    let grant = service.grant(&link).await;
    let guesses: Vec<_> = (0..25).map(|number| format!("wrong guess {number}")).collect();
    let replies = join_all(guesses.iter().map(|guess| service.try_password(&link, guess))).await;
    assert_eq!((count_status(&replies, 401), count_status(&replies, 429)), (10, 15));

    let locked = service.validate(&link).await;
    locked.refused(429, "too_many_attempts");
    assert!((1..=60).contains(&locked.header("retry-after").parse::<u32>().unwrap()));
    let audit = service.admin.op("audit.list", json!({"operation": "share.link.validate"})).await;
    assert_eq!(audit["items"].as_array().unwrap().len(), 26, "each refused password is audited");
    service.by_grant(&grant).await.ok();
    service.validate(&other).await.ok();
    service.clock.advance(MINUTE);
    service.validate(&link).await.ok();
}

#[tokio::test]
async fn instances_share_the_count_of_wrong_passwords() {
    let service = Service::start().await;
    let (twin, link) = (service.twin(&[]).await, service.link(json!({})).await);
    twin.validate(&link).await.ok();
    let guesses: Vec<_> = (0..24).map(|number| format!("wrong guess {number}")).collect();
    let spread = guesses.iter().zip([&service, &twin].into_iter().cycle());
    let replies = join_all(spread.map(|(guess, instance)| instance.try_password(&link, guess))).await;
    assert_eq!((count_status(&replies, 401), count_status(&replies, 429)), (10, 14));
    twin.validate(&link).await.refused(429, "too_many_attempts");
    service.restart(&[]).await.validate(&link).await.refused(429, "too_many_attempts");
}

#[tokio::test]
async fn right_and_empty_passwords_neither_use_up_nor_reset_the_count() {
    let service = Service::with(&["--rate-limits", "off"]).await;
    let link = service.link(json!({})).await;
    guess(&service, &link, 9).await;
    for _ in 0..12 {
        service.validate(&link).await.ok();
        service.try_password(&link, "").await.shut();
    }
    guess(&service, &link, 1).await;
    service.validate(&link).await.refused(429, "too_many_attempts");
    service.try_password(&link, "").await.shut();
}

#[tokio::test]
async fn tokens_that_open_nothing_lock_like_real_ones_and_cost_no_hashing() {
    let service = Service::start().await;
    let revoked = service.link(json!({})).await;
    service.revoke(&revoked).await;
    let before = service.hashings().await;
    for link in [revoked, json!({"token": "made-up"})] {
        guess(&service, &link, 10).await;
        service.validate(&link).await.refused(429, "too_many_attempts");
    }
    assert_eq!(service.hashings().await, before);
}

#[tokio::test]
async fn no_side_route_skips_the_password_shows_a_name_or_resets_the_count() {
    let service = Service::start().await;
    let link = service.download_link(json!({"slug": "side-door"})).await;
    let attempts = |password: &str| {
        let input = |more| merged(json!({"token": link["token"], "password": password}), more);
        let ops = ["share.link.validate", "share.access", "share.tilejson", "share.download"];
        let mut all = Vec::from(ops.map(|op| service.visitor.post(op, input(json!({})))));
        all.push(service.visitor.post("share.tile.render", input(json!({"z": 0, "x": 0, "y": 0}))));
        all.push(service.visitor.request(Method::POST, "/s/_op/share.access").json(&input(json!({}))));
        all.push(service.visitor.get("/s/side-door/info").header("x-share-password", password));
        all.push(service.visitor.get("/s/SIDE-DOOR/download").basic_auth("", Some(password)));
        for route in ["info", "download"] {
            let url = format!("{}/{route}", text(&link["url"]));
            all.push(service.visitor.request(Method::HEAD, &url).header("x-share-password", password));
        }
        all
    };
    for (password, status) in [("", 401), ("not the password", 401), (PASSWORD, 429)] {
        for attempt in attempts(password) {
            let reply = Reply::of(attempt).await;
            assert_eq!(reply.status, status, "{reply:?}");
            assert!(!format!("{reply:?}").contains("report.txt"));
        }
    }
}

#[tokio::test]
async fn a_password_is_never_taken_from_a_url() {
    let service = Service::start().await;
    let link = service.download_link(json!({})).await;
    let url = format!("{}/download?password={PASSWORD}", text(&link["url"]));
    Reply::of(service.visitor.get(&url)).await.refused(401, "password_in_url");
}

#[tokio::test]
async fn passwords_that_differ_only_where_bcrypt_stops_reading_are_told_apart() {
    let service = Service::start().await;
    let stem = "x".repeat(72);
    for (right, wrong, algorithm) in [
        (format!("{stem}a"), format!("{stem}b"), "$argon2id$"),
        (format!("{stem}a"), stem.clone(), "$argon2id$"),
        (stem.clone(), format!("{stem}a"), "$2b$"),
        ("before\0after".into(), "before\0other".into(), "$argon2id$"),
        ("repeated".into(), "repeated\0repeated".into(), "$2b$"),
    ] {
        let link = service.link(json!({"password": right})).await;
        service.try_password(&link, &wrong).await.shut();
        service.try_password(&link, &right).await.ok();
        let stored = service.sql(&format!("SELECT password_hash FROM links WHERE id = '{}'", text(&link["id"]))).await;
        assert!(stored[0].starts_with(algorithm), "{stored:?}");
    }
}

#[tokio::test]
async fn a_password_matches_however_its_accents_are_composed_and_sent() {
    let service = Service::start().await;
    let link = service.link(json!({"password": "cafe\u{301}: cre\u{300}me"})).await;
    let (composed, info) = ("caf\u{e9}: cr\u{e8}me", format!("{}/info", text(&link["url"])));
    service.try_password(&link, composed).await.ok();
    Reply::of(service.visitor.get(&info).header("x-share-password", composed.as_bytes())).await.ok();
    Reply::of(service.visitor.get(&info).basic_auth("anyone", Some(composed))).await.ok();
}

#[tokio::test]
async fn old_hashes_still_open_after_the_algorithm_is_changed() {
    let service = Service::start().await;
    let old = service.link(json!({})).await;
    let service = service.restart(&["--password-hash", "argon2id"]).await;
    let new = service.link(json!({})).await;
    let hashes = service.sql("SELECT password_hash FROM links ORDER BY created_at").await;
    assert!(hashes[0].starts_with("$2b$04$") && hashes[1].starts_with("$argon2id$"), "{hashes:?}");
    service.validate(&old).await.ok();
    service.validate(&new).await.ok();
}
