//! Whether calls slow down as links pile up.

use std::time::Instant;

use anyhow::Result;
use postern_client::Client;
use serde_json::{Value, json};

use super::subject::{Postern, opening};
use super::{Bench, Target, median, report};
use crate::postgres::{Durability, Postgres};
use crate::process;

const CALLS: usize = 300;
const RUN_ON_SQLITE: &str = "import sqlite3, sys; sqlite3.connect(sys.argv[1], timeout=60).executescript(sys.argv[2])";

/// Older copies of the one real link, each with a key of its own. A million calls would take days of hashing.
fn copies(numbers: std::ops::Range<u32>, random_hash: &str) -> String {
    let count = format!(
        "WITH RECURSIVE n(i) AS (SELECT {} UNION ALL SELECT i + 1 FROM n WHERE i + 1 < {})",
        numbers.start, numbers.end
    );
    let same = "organization_id, project_id, target_type, target_id, permission, password_hash, wrong_attempts, \
                expires_at, grant_epoch, access_count, download_count, created_by";
    format!(
        "BEGIN;
         {count} INSERT INTO links (id, created_at, label, {same})
             SELECT 'copy-' || i, created_at - i, 'Quarry survey ' || i, {same} FROM n, (SELECT * FROM links ORDER BY id LIMIT 1) AS real_link;
         {count} INSERT INTO link_keys (hash, link_id) SELECT {random_hash}, 'copy-' || i FROM n;
         COMMIT;"
    )
}

async fn milliseconds(client: &Client, id: &str, input: &Value, calls: usize) -> Result<f64> {
    let mut times = Vec::new();
    for _ in 0..calls {
        let started = Instant::now();
        client.op_bytes(id, input).await?;
        times.push(started.elapsed().as_secs_f64() * 1000.0);
    }
    Ok(median(times))
}

async fn compare(
    bench: &Bench<'_>,
    name: &str,
    postern: &Postern,
    fill: impl Fn(std::ops::Range<u32>) -> Result<()>,
) -> Result<()> {
    let file = bench.folder.join("note.txt");
    std::fs::write(&file, "note")?;
    let link = postern.share(&file).await?;
    let mut times = Vec::new();
    for numbers in [1..1000, 1000..1_000_000] {
        let halfway = numbers.end / 2;
        fill(numbers)?;
        let cursor =
            postern.admin.op("share.link.list", json!({"limit": 1, "offset": halfway})).await?["next_cursor"].take();
        let redemption = milliseconds(&postern.visitor, "share.link.validate", &opening(&link), CALLS).await?;
        times.push([
            redemption,
            milliseconds(&postern.admin, "share.link.list", &json!({"cursor": cursor}), CALLS).await?,
        ]);
    }
    for (place, what) in ["redemption", "cursor page"].into_iter().enumerate() {
        let (few, many) = (times[0][place], times[1][place]);
        let measured = format!("{many:.2} ms at 1,000,000; {few:.2} ms at 1,000");
        report(&format!("{what} on {name}"), measured, many / few, Target::AtMost(2.0));
    }
    // As the console asks. What matches nothing is the worst case, since every link is looked at.
    for (what, field, value) in [
        ("first page", "status", "all"),
        ("search, common", "query", "survey 77"),
        ("search, none", "query", "mine"),
        ("filter, none", "status", "revoked"),
    ] {
        let input = json!({"project_id": postern.project_id, "limit": 50, "count": false, field: value});
        let taken = milliseconds(&postern.admin, "share.link.list", &input, 9).await?;
        report(&format!("{what} on {name}"), "ms at 1,000,000".into(), taken, Target::AtMost(1000.0));
    }
    Ok(())
}

pub async fn run(bench: &Bench<'_>) -> Result<()> {
    let postern = Postern::start(bench, &[])?;
    let fill = |numbers| {
        let sql = copies(numbers, "randomblob(32)") + "PRAGMA wal_checkpoint(TRUNCATE);";
        process::run(
            std::process::Command::new("python3")
                .args(["-c", RUN_ON_SQLITE])
                .arg(postern.data_dir.join("postern.db"))
                .arg(sql),
        )
    };
    compare(bench, "SQLite", &postern, fill).await?;

    let postgres = Postgres::start(Durability::Usual)?;
    let postern = Postern::start(bench, &[("POSTERN_DATABASE_URL", &postgres.url("postgres"))])?;
    // As autovacuum and the checkpointer would, had the links come one by one.
    let settle = || ["VACUUM ANALYZE", "CHECKPOINT"].into_iter().try_for_each(|sql| postgres.execute(sql));
    let fill = |numbers| postgres.execute(&copies(numbers, "sha256(int4send(i))")).and_then(|()| settle());
    compare(bench, "PostgreSQL", &postern, fill).await
}
