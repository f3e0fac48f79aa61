//! With PostgreSQL out of reach nobody gets in, and the instance recovers by itself.

use futures_util::future::join_all;

use crate::rig::proxy::{Line, Proxy};
use crate::rig::*;

async fn behind_proxy() -> (Site, Proxy) {
    Site::on_postgres().await.initialised().await.with_database_proxy().await
}

async fn refuses_then_recovers(fault: Line) {
    let (site, proxy) = behind_proxy().await;
    let mut instance = site.start().await;
    let admin = instance.admin.clone();
    let link = site.share(&admin, "a.txt", b"words", json!({})).await;
    let grant = admin.op("share.access", opening(&link, json!({}))).await["grant"].take();
    let calls = [
        ("share.link.validate", opening(&link, json!({}))),
        ("share.download", json!({"grant": grant})),
        ("share.link.create", link_terms(&link["target_id"], json!({}))),
        ("auth.whoami", json!({})),
    ];
    let burst = async || join_all(calls.iter().cycle().take(64).map(|(op, input)| admin.call(op, input.clone()))).await;
    // Every connection of the pools is open, and just used, when the fault strikes.
    assert_eq!(count_status(&burst().await, 200), 64);

    proxy.set(fault);
    let not_ready = wait_until("it is not ready", async || instance.readiness().await.status == 503);
    for reply in tokio::join!(burst(), not_ready).0 {
        assert_unavailable(&reply, "store_unavailable");
    }
    assert_unavailable(&instance.readiness().await, "store_unavailable");
    Reply::of(admin.get("/healthz")).await.ok();

    proxy.come_back().await;
    instance.ready().await;
    wait_until("all calls succeed", async || count_status(&burst().await, 200) == 64).await;
    instance.stop().await;
}

#[tokio::test]
async fn a_database_that_is_down_admits_nobody_and_needs_no_restart() {
    refuses_then_recovers(Line::Down).await;
}

#[tokio::test]
async fn a_database_that_goes_silent_admits_nobody_and_needs_no_restart() {
    refuses_then_recovers(Line::Silent).await;
}

#[tokio::test]
async fn connections_that_went_silent_do_not_use_up_the_pool() {
    let (site, proxy) = behind_proxy().await;
    let instance = site.start().await;
    let absent = json!({"item_id": "lost-on-the-way"});
    // As many as the pool holds, each in the midst of a query.
    let mut lost = Vec::new();
    for _ in 0..8 {
        proxy.script().silent_at = Some(b"lost-on-the-way");
        lost.push(tokio::spawn(Reply::of(instance.admin.post("items.get", absent.clone()))));
        wait_until("a query is lost", async || proxy.script().silent_at.is_none()).await;
    }
    for reply in join_all(lost).await {
        assert_unavailable(&reply.unwrap(), "store_unavailable");
    }
    wait_until("calls are answered", async || instance.admin.call("items.get", absent.clone()).await.status == 404)
        .await;
}

#[tokio::test]
async fn an_instance_that_vanishes_in_a_transaction_does_not_keep_a_link_from_being_revoked() {
    let site = Site::on_postgres().await.initialised().await;
    let healthy = site.start().await;
    let (site, proxy) = site.with_database_proxy().await;
    let mut vanishing = site.start().await;
    let link = site.share(&healthy.admin, "a.txt", b"words", json!({})).await;

    // By then it has locked the link's row.
    proxy.script().silent_at = Some(b"INSERT INTO link_events");
    tokio::spawn(Reply::try_of(vanishing.admin.post("share.access", opening(&link, json!({})))));
    wait_until("the transaction is cut off", async || proxy.script().silent_at.is_none()).await;
    vanishing.kill();

    let revoke = async || healthy.admin.call("share.link.revoke", json!({"link_id": link["id"]})).await.status == 200;
    wait_until("the link is revoked", revoke).await;
    assert_eq!(healthy.admin.op("share.link.get", json!({"link_id": link["id"]})).await["access_count"], 0);
}

#[tokio::test]
async fn without_the_database_an_instance_keeps_the_traffic_limit_by_itself() {
    let (site, proxy) = behind_proxy().await;
    let site = site.with("POSTERN_RATE_LIMITS", "on").with("POSTERN_PUBLIC_CALLS_PER_MINUTE", 39);
    let instance = site.start().await;
    proxy.set(Line::Silent);
    // Each is a draw of its own. If each waited for the database in turn, the minute would be over before the last.
    let calls = (0..45).map(|_| instance.admin.call("share.link.validate", json!({"token": "made-up"})));
    let replies = join_all(calls).await;
    assert_eq!((count_status(&replies, 503), count_status(&replies, 429)), (39, 6));
}

#[tokio::test]
async fn a_start_without_the_database_fails_and_says_so() {
    let (site, proxy) = behind_proxy().await;
    proxy.set(Line::Down);
    assert!(site.fails(&["serve", "--listen", "127.0.0.1:0"]).await.contains("the database is unavailable"));
}
