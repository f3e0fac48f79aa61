use crate::harness::program::Home;
use crate::harness::*;

#[tokio::test]
async fn a_download_is_the_original_and_stamps_the_link() {
    let service = Service::start().await;
    for content in [patterned(3_000_001), Vec::new()] {
        let item_id = service.file("survey.pdf", &content).await;
        let link = service.admin.share(&item_id, json!({"permission": "download"})).await;
        let reply = service.visitor.call("share.download", opening(&link, json!({}))).await;
        assert!(reply.status == 200 && reply.body == content);
        assert_eq!(reply.header("content-type"), "application/pdf");
        assert_eq!(reply.header("content-length"), content.len().to_string());
        assert_eq!(reply.header("cache-control"), "no-store");
        let record = service.record(&link).await;
        assert_has(&record, json!({"download_count": 1, "access_count": 0}));
        assert!(record["last_accessed_at"].is_string());
    }
}

#[tokio::test]
async fn a_view_link_gives_no_download() {
    let service = Service::start().await;
    let link = service.link(json!({})).await;
    let grant = service.grant(&link).await;
    for request in [service.route(&link, "download"), service.granted_download(&link, &grant)] {
        Reply::of(request).await.refused(403, "download_not_allowed");
    }
    let folder = service.collection("Survey", &[("secret.txt", CONTENT)]).await;
    let opened = service.validate(&service.admin.share(&folder, json!({"target_type": "collection"})).await).await;
    assert_eq!(opened.ok()["target"], json!({"id": folder, "name": "Survey", "description": null}));
}

#[tokio::test]
async fn ranges_and_conditions_follow_http() {
    let service = Service::start().await;
    let link = service.download_link(json!({})).await;
    let get = async |headers: &[(&str, &str)]| {
        Reply::of(headers.iter().fold(service.route(&link, "download"), |it, (name, value)| it.header(*name, *value)))
            .await
    };
    let (whole, size) = (get(&[]).await, CONTENT.len());
    let etag = whole.header("etag");
    assert_eq!(whole.header("accept-ranges"), "bytes");

    let part = get(&[("range", "bytes=2-5"), ("if-range", etag)]).await;
    assert_eq!((part.status, &part.body[..]), (206, &b"2345"[..]));
    assert_eq!(part.header("content-range"), format!("bytes 2-5/{size}"));
    assert_eq!(get(&[("range", "bytes=-6")]).await.body, "report");
    let stale = get(&[("range", "bytes=2-5"), ("if-range", "\"another\"")]).await;
    assert_eq!((stale.status, &stale.body[..]), (200, CONTENT));
    let beyond = get(&[("range", "bytes=999-")]).await;
    beyond.refused(416, "range_not_satisfiable");
    assert_eq!(beyond.header("content-range"), format!("bytes */{size}"));
    assert_eq!(get(&[("if-none-match", etag)]).await.status, 304);

    let head = service.visitor.request(Method::HEAD, &format!("{}/download", text(&link["url"])));
    let head = Reply::of(head.basic_auth("", Some(PASSWORD))).await;
    assert_eq!((head.header("content-length"), head.header("etag")), (&*size.to_string(), etag));
    assert_eq!(service.record(&link).await["download_count"], 4);
    service.revoke(&link).await;
    get(&[("if-none-match", etag)]).await.shut();
}

#[tokio::test]
async fn a_link_reaches_its_target_and_nothing_beside_it() {
    let service = Service::start().await;
    let folder = service.collection_link(&[("a.txt", b"a"), ("b.txt", b"b"), ("c.txt", b"c")]).await;
    let items = service.validate(&folder).await.ok()["target"]["items"].take();
    let fetch = async |link: &Value, item: &Value| {
        service.visitor.call("share.download", opening(link, json!({"asset_id": item["assets"][0]["id"]}))).await
    };
    let single = service.admin.share(&items[0]["id"], json!({"permission": "download"})).await;
    assert_eq!(fetch(&single, &items[0]).await.body, "a");
    fetch(&single, &items[1]).await.absent();
    assert_eq!(fetch(&folder, &items[1]).await.body, "b");

    service.admin.op("items.update", json!({"item_id": items[1]["id"], "clear": ["collection_id"]})).await;
    service.admin.op("items.delete", json!({"item_id": items[2]["id"]})).await;
    fetch(&folder, &items[1]).await.absent();
    fetch(&folder, &items[2]).await.absent();
    assert_eq!(unzip(&Reply::of(service.route(&folder, "download")).await.body), [("a.txt".into(), b"a".into())]);
}

#[tokio::test]
async fn odd_names_break_no_url_or_header_and_are_not_garbled() {
    let service = Service::start().await;
    for name in ["#1 a+b 100%25.txt", "say \"hi\"; it's.txt", "two\r\nX-Injected: lines", "地図 خريطة é.txt", "a?b&c=d"]
    {
        let link = service.admin.share(&service.file(name, CONTENT).await, json!({"permission": "download"})).await;
        assert_eq!(service.validate(&link).await.ok()["target"]["name"], name);
        let reply = Reply::of(service.route(&link, "download")).await;
        let (plain, encoded) = reply.header("content-disposition").split_once("; filename*=UTF-8''").unwrap();
        assert_eq!(form_urlencoded::parse(encoded.as_bytes()).next().unwrap().0, name);
        assert_eq!((plain.matches('"').count(), plain.matches(';').count()), (2, 1), "{plain}");
        assert!(reply.body == CONTENT && !reply.headers.contains_key("x-injected"));
    }
}

#[tokio::test]
async fn an_uploaded_html_or_svg_file_does_not_run_in_our_origin() {
    let service = Service::start().await;
    for name in ["page.html", "logo.svg", "feed.xml", "page.xhtml", "code.js"] {
        let item_id = service.file(name, b"<script>alert(1)</script>").await;
        let link = service.admin.share(&item_id, json!({"permission": "download"})).await;
        let reply = Reply::of(service.route(&link, "download")).await;
        assert_eq!(reply.header("content-type"), "application/octet-stream", "{name}");
        assert_eq!(reply.header("x-content-type-options"), "nosniff");
        assert!(reply.header("content-disposition").starts_with("attachment;"));
        assert!(reply.header("content-security-policy").contains("sandbox"));
    }
}

#[tokio::test]
async fn a_file_that_storage_has_lost_spends_no_download() {
    let service = Service::start().await;
    let link = service.download_link(json!({"max_downloads": 1})).await;
    std::fs::remove_file(service.blob_path("report.txt").await).unwrap();
    let reply = Reply::of(service.route(&link, "download")).await;
    assert!(reply.status >= 500 && !holds(&reply.body, "objects/"), "{reply:?}");
    assert_eq!(service.record(&link).await["download_count"], 0);
}

#[tokio::test]
async fn curl_and_wget_fetch_a_protected_file_and_resume_it() {
    let (service, home, content) = (Service::start().await, Home::new(), patterned(500_000));
    let item_id = service.file("survey 1.bin", &content).await;
    let link = service.admin.share(&item_id, json!({"permission": "download"})).await;
    let (url, login) = (format!("{}/download", text(&link["url"])), format!(":{PASSWORD}"));
    // A start that differs from the file's shows that only the rest was fetched.
    let (start, name) = (vec![b'-'; 1000], "survey 1.bin");
    let resumed = [&start, &content[1000..]].concat();

    home.run("curl", &["-fsSOJ", "-u", &login, &url]).await.ok();
    assert!(home.read(name) == content);
    home.write(name, &start);
    home.run("curl", &["-fsS", "-C", "-", "-o", name, "-H", &format!("X-Share-Password: {PASSWORD}"), &url]).await.ok();
    assert!(home.read(name) == resumed);

    std::fs::remove_file(home.path(name)).unwrap();
    home.run("wget", &["--content-disposition", "--user", "any", "--password", PASSWORD, &url]).await.ok();
    assert!(home.read(name) == content);
    home.write(name, &start);
    home.run("wget", &["--continue", "-O", name, "--user", "any", "--password", PASSWORD, &url]).await.ok();
    assert!(home.read(name) == resumed);

    home.run("curl", &["-fsS", "-u", ":not the password", &url]).await.failed(22, "401");
    assert_eq!(service.record(&link).await["download_count"], 4);
}

#[tokio::test]
async fn if_match_refuses_another_file_and_spends_no_download() {
    let service = Service::start().await;
    let link = service.download_link(json!({})).await;
    let etag = Reply::of(service.route(&link, "download")).await.header("etag").to_owned();
    let ask =
        |tags: String| Reply::of(service.route(&link, "download").header("if-match", tags).header("range", "bytes=1-"));
    for other in ["\"other\"".into(), format!("W/{etag}")] {
        ask(other).await.refused(412, "precondition_failed");
    }
    assert_eq!(service.record(&link).await["download_count"], 1);
    for same in ["*".into(), format!("\"other\", {etag}")] {
        assert_eq!(ask(same).await.body, CONTENT[1..]);
    }
}

#[tokio::test]
async fn a_download_under_way_outlasts_its_links_expiry_but_not_what_the_sharer_ends() {
    let service = Service::start().await;
    let item = service.file("large.bin", &vec![7; 32 << 20]).await;
    let endings = [
        ("share.link.get", json!({}), true),
        ("share.link.revoke", json!({}), false),
        ("share.link.update", json!({"password": "another password"}), false),
        ("share.link.update", json!({"permission": "view"}), false),
    ];
    for (operation, input, arrives) in endings {
        let link = service.admin.share(&item, json!({"permission": "download"})).await;
        let download = service.route(&link, "download").send().await.unwrap();
        service.admin.op(operation, merged(json!({"link_id": link["id"]}), input)).await;
        service.clock.advance(2 * DAY);
        assert_eq!(download.bytes().await.is_ok(), arrives, "{operation}");
    }
}
