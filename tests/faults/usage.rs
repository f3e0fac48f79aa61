//! Usage is exact after SIGTERM, soon durable, and never counted twice.

use futures_util::future::join_all;

use crate::rig::proxy::Line;
use crate::rig::*;

const FILE: &[u8] = b"ten bytes.";

async fn both_databases() -> [Site; 2] {
    [Site::on_sqlite().initialised().await, Site::on_postgres().await.initialised().await]
}

async fn download(instance: &Instance, link: &Value, times: usize) {
    let call = |_| instance.admin.call("share.download", opening(link, json!({})));
    assert_eq!(count_status(&join_all((0..times).map(call)).await, 200), times);
}

async fn assert_downloads(site: &Site, instance: &Instance, downloads: usize) {
    let wanted = json!({"views": 0, "tiles": 0, "downloads": downloads, "bytes_out": downloads * FILE.len()});
    assert_eq!(site.usage(&instance.admin).await, wanted);
}

async fn stored_downloads(site: &Site) -> i64 {
    site.sql("SELECT quantity FROM usage WHERE unit = 'downloads'").await.unwrap_or(0)
}

#[tokio::test]
async fn sigterm_under_load_keeps_exactly_what_was_answered() {
    for site in both_databases().await {
        let mut instance = site.start().await;
        let link = site.share(&instance.admin, "a.txt", FILE, json!({})).await;
        let client = async |_| {
            let mut answered = 0;
            while let Ok(reply) = Reply::try_of(instance.admin.post("share.download", opening(&link, json!({})))).await
            {
                assert_bytes(&reply, FILE);
                answered += 1;
            }
            answered
        };
        let stop = async {
            wait_until("downloads are under way", async || stored_downloads(&site).await > 20).await;
            instance.ask_to_stop();
        };
        let answered = tokio::join!(join_all((0..8).map(client)), stop).0.iter().sum();
        assert!(instance.ended().await.success());
        instance.start_again().await;
        assert_downloads(&site, &instance, answered).await;
    }
}

#[tokio::test]
async fn usage_becomes_durable_unasked_and_kill_9_never_doubles_it() {
    for site in both_databases().await {
        let mut instance = site.start().await;
        let link = site.share(&instance.admin, "a.txt", FILE, json!({})).await;
        download(&instance, &link, 20).await;
        wait_until("usage is written", async || stored_downloads(&site).await == 20).await;
        download(&instance, &link, 5).await;
        instance.kill();
        instance.start_again().await;
        let kept = stored_downloads(&site).await;
        assert!((20..=25).contains(&kept), "{kept}");
        download(&instance, &link, 3).await;
        assert_eq!(site.usage(&instance.admin).await["downloads"], kept + 3);
    }
}

#[tokio::test]
async fn instances_add_up() {
    let site = Site::on_postgres().await.initialised().await;
    let [mut first, second] = site.start_two().await;
    let link = site.share(&first.admin, "a.txt", FILE, json!({})).await;
    tokio::join!(download(&first, &link, 40), download(&second, &link, 30));
    first.stop().await;
    assert_downloads(&site, &second, 70).await;
}

#[tokio::test]
async fn usage_outlives_an_outage_and_a_commit_whose_answer_is_lost() {
    let (site, proxy) = Site::on_postgres().await.initialised().await.with_database_proxy().await;
    let instance = site.start().await;
    let item_id = site.upload(&instance.admin, "a.txt", FILE).await;
    let link = instance.admin.share(&item_id, json!({})).await;
    let asset_id =
        instance.admin.op("share.link.validate", opening(&link, json!({}))).await["target"]["assets"][0]["id"].take();
    site.usage(&instance.admin).await;
    // An owner's download commits nothing itself, so the commits that follow are those of its usage.
    let fetch =
        async || instance.admin.call("items.asset.download", json!({"item_id": item_id, "asset_id": asset_id})).await;

    proxy.script().unanswered_commits = 2;
    assert_bytes(&fetch().await, FILE);
    wait_until("both answers are lost", async || proxy.script().unanswered_commits == 0).await;
    assert_eq!(site.usage(&instance.admin).await["downloads"], 1);

    assert_bytes(&fetch().await, FILE);
    proxy.set(Line::Down);
    wait_until("it is not ready", async || instance.readiness().await.status == 503).await;
    assert_unavailable(&fetch().await, "store_unavailable");
    proxy.come_back().await;
    wait_until("usage is written", async || stored_downloads(&site).await >= 2).await;
    assert_eq!(site.usage(&instance.admin).await["downloads"], 2);
}
