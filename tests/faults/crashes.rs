//! kill -9 in the midst of work: what was answered stays, and nothing shows half made.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use reqwest::{Method, RequestBuilder};

use crate::rig::bucket::Bucket;
use crate::rig::tiles::{assert_shows_something, central_tile, noisy_geotiff};
use crate::rig::*;

const ROUNDS: u64 = 50;
const LIMIT: u64 = 1_000_000;

/// The work of one round. Each job runs until the server is gone, and notes what was answered.
struct Round<'a> {
    site: &'a Site,
    admin: &'a Caller,
    answers: AtomicU64,
}

/// A file's name says what it holds.
fn contents(name: &str) -> Vec<u8> {
    let seed = name.trim_end_matches(".bin").parse().unwrap();
    noise(seed, 1 + Seeded(seed).below(200_000) as usize)
}

impl Round<'_> {
    async fn send(&self, request: RequestBuilder) -> Option<Reply> {
        let reply = Reply::try_of(request).await.ok()?;
        assert_eq!(reply.status, 200, "{:?}", reply.body);
        self.answers.fetch_add(1, Relaxed);
        Some(reply)
    }

    async fn op(&self, op: &str, input: Value) -> Option<Value> {
        Some(self.send(self.admin.post(op, input)).await?.json())
    }

    async fn create(&self, item: &Value, created: &mut Vec<Value>) -> Option<()> {
        loop {
            created.push(self.op("share.link.create", link_terms(item, json!({}))).await?);
        }
    }

    async fn revoke(&self, item: &Value, revoked: &mut Vec<Value>) -> Option<()> {
        loop {
            let link = self.op("share.link.create", link_terms(item, json!({}))).await?;
            self.op("share.link.revoke", json!({"link_id": link["id"]})).await?;
            revoked.push(link);
        }
    }

    async fn redeem(&self, link: &Value, [views, downloads]: &mut [u64; 2]) -> Option<()> {
        loop {
            let grant = self.op("share.access", opening(link, json!({}))).await?["grant"].take();
            *views += 1;
            self.send(self.admin.post("share.download", json!({"grant": grant}))).await?;
            *downloads += 1;
        }
    }

    async fn upload(&self, mut random: Seeded, completed: &mut Vec<Value>) -> Option<()> {
        loop {
            let upload_id = self.op("uploads.initiate", self.site.project()).await?["id"].take();
            for _ in 0..2 {
                let name = format!("{}.bin", random.below(u64::MAX));
                let signed = self.op("uploads.signed_url", json!({"upload_id": upload_id, "file_name": name})).await?;
                self.send(self.admin.request(Method::PUT, text(&signed["upload_url"])).body(contents(&name))).await?;
            }
            self.op("uploads.complete", json!({"upload_id": upload_id})).await?;
            completed.push(upload_id);
        }
    }
}

async fn survives(site: Site) {
    let mut instance = site.start().await;
    let admin = instance.admin.clone();
    let terms = json!({"max_views": LIMIT, "max_downloads": LIMIT});
    let limited = site.share(&admin, "1.bin", &contents("1.bin"), terms).await;
    let (item, mut completed, mut counts) = (&limited["target_id"], Vec::new(), [0; 2]);
    let mut checked = [0; 2];

    for seed in 0..ROUNDS {
        let (mut random, mut created, mut revoked) = (Seeded(seed), Vec::new(), Vec::new());
        let round = Round { site: &site, admin: &admin, answers: AtomicU64::new(0) };
        let (answers, pause) = (random.below(48), Duration::from_micros(random.below(5_000)));
        let kill = async {
            wait_until("enough is answered", async || round.answers.load(Relaxed) >= answers).await;
            tokio::time::sleep(pause).await;
            instance.kill();
        };
        tokio::join!(
            round.create(item, &mut created),
            round.revoke(item, &mut revoked),
            round.redeem(&limited, &mut counts),
            round.upload(random, &mut completed),
            kill,
        );
        instance.start_again().await;

        for (kind, (links, status)) in [(created, 200), (revoked, 401)].into_iter().enumerate() {
            for link in links {
                let reply = admin.call("share.link.validate", opening(&link, json!({}))).await;
                assert_eq!(reply.status, status, "round {seed}");
                checked[kind] += 1;
            }
        }
        let stored = admin.op("share.link.get", json!({"link_id": limited["id"]})).await;
        for (answered, field) in counts.iter_mut().zip(["access_count", "download_count"]) {
            // One call may have been counted and not answered.
            let stored = stored[field].as_u64().unwrap();
            assert!((*answered..=*answered + 1).contains(&stored), "round {seed}: {field} is {stored}, for {answered}");
            *answered = stored;
        }
        let bare = "items WHERE id NOT IN (SELECT item_id FROM assets)";
        assert_eq!(site.count(bare).await, 0, "round {seed}");
    }
    assert!(checked.iter().chain(&counts).all(|count| *count > 0) && !completed.is_empty());
    let untraced = "links WHERE id NOT IN (SELECT entity_id FROM provenance) \
                    OR id NOT IN (SELECT link_id FROM link_keys)";
    assert_eq!(site.count(untraced).await, 0);
    assert_uploads_are_whole(&site, &admin, &completed).await;
}

async fn assert_uploads_are_whole(site: &Site, admin: &Caller, completed: &[Value]) {
    let unfinished = "uploads WHERE status = 'processing'";
    wait_until("interrupted uploads are finished", async || site.count(unfinished).await == 0).await;
    assert_eq!(site.count("uploads WHERE status = 'failed'").await, 0);
    let items = admin.op("items.list", json!({"project_id": site.first["project_id"], "limit": 1000})).await;
    let mut by_upload = HashMap::<_, usize>::new();
    for item in items["items"].as_array().unwrap().iter().filter(|item| item["name"] != "1.bin") {
        let link = admin.share(&item["id"], json!({"permission": "download"})).await;
        assert_bytes(&admin.call("share.download", opening(&link, json!({}))).await, &contents(text(&item["name"])));
        *by_upload.entry(&item["upload_id"]).or_default() += 1;
    }
    assert!(by_upload.values().all(|items| *items == 2));
    assert!(completed.iter().all(|upload| by_upload.contains_key(upload)));
}

#[tokio::test]
async fn another_instance_finishes_an_image_whose_instance_was_killed() {
    let bucket = Bucket::new().await;
    let site = Site::on_postgres().await.with_bucket(&bucket).initialised().await;
    let [mut doomed, survivor] = site.start_two().await;
    let (upload_id, url) = site.begin_upload(&doomed.admin, "survey.tif").await;
    Reply::of(doomed.admin.request(Method::PUT, &url).body(noisy_geotiff())).await.ok();

    // It has built the pyramid by then, and is storing it.
    bucket.proxy.script().silent_at = Some(b"PUT /");
    let upload = json!({"upload_id": upload_id});
    tokio::spawn(Reply::try_of(doomed.admin.post("uploads.complete", upload.clone())));
    wait_until("the pyramid is on its way", async || bucket.proxy.script().silent_at.is_none()).await;
    doomed.kill();
    assert_eq!(site.count("items").await, 0);

    wait_until("the item is made", async || site.count("items").await == 1).await;
    let item = survivor.admin.op("uploads.get", upload).await["items"][0].take();
    let link = survivor.admin.share(&item["id"], json!({})).await;
    let tile = central_tile(&survivor.admin.op("share.tilejson", opening(&link, json!({}))).await, 2);
    assert_shows_something(&Reply::of(survivor.admin.get(&tile)).await);
}

#[tokio::test]
async fn fifty_kills_on_sqlite_lose_nothing_that_was_answered() {
    survives(Site::on_sqlite().initialised().await).await;
}

#[tokio::test]
async fn fifty_kills_on_postgres_lose_nothing_that_was_answered() {
    survives(Site::on_postgres().await.initialised().await).await;
}
