//! Whether the time that a refusal takes shows why it was refused.

use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use postern_client::Error;
use serde_json::{Value, json};
use time::OffsetDateTime;
use time::format_description::well_known::Rfc3339;

use super::subject::{PASSWORD, Postern, opening, text};
use super::{Bench, Target, median, report};

const KINDS: [&str; 5] = ["live", "unknown", "revoked", "expired", "exhausted"];
/// With the call that checks it, a token stays under the limit of 10 wrong attempts.
const GUESSES_PER_TOKEN: usize = 8;
const LIFE_OF_EXPIRED: Duration = Duration::from_secs(2);

/// New tokens, one of each kind.
async fn tokens(postern: &Postern, item_id: &Value) -> Result<[String; KINDS.len()]> {
    let link = || postern.link("item", item_id);
    let (live, revoked, expired) = (link().await?, link().await?, link().await?);
    let exhausted = postern.limited_link("item", item_id, Some(1)).await?;
    let end = (OffsetDateTime::now_utc() + LIFE_OF_EXPIRED).format(&Rfc3339)?;
    postern.admin.op("share.link.update", json!({"link_id": expired["id"], "expires_at": end})).await?;
    postern.admin.op("share.link.revoke", json!({"link_id": revoked["id"]})).await?;
    for link in [&live, &exhausted] {
        postern.visitor.op("share.link.validate", opening(link)).await?;
    }
    tokio::time::sleep(LIFE_OF_EXPIRED).await;

    let token = |link: &Value| text(&link["token"]).map(String::from);
    // Of the same shape as a real one, so that no check of its form can answer early.
    let mut unknown = token(&live)?;
    let middle = unknown.len() / 2..unknown.len() / 2 + 1;
    unknown.replace_range(middle.clone(), if &unknown[middle] == "A" { "B" } else { "A" });
    let tokens = [token(&live)?, unknown, token(&revoked)?, token(&expired)?, token(&exhausted)?];
    for dead in &tokens[1..] {
        refusal_milliseconds(postern, dead, PASSWORD).await?;
    }
    Ok(tokens)
}

async fn refusal_milliseconds(postern: &Postern, token: &str, password: &str) -> Result<f64> {
    let started = Instant::now();
    match postern.visitor.op("share.link.validate", json!({"token": token, "password": password})).await {
        Err(Error::Problem(problem)) if problem.status == 401 => Ok(started.elapsed().as_secs_f64() * 1000.0),
        other => bail!("expected a 401, and got {other:?}"),
    }
}

pub async fn run(bench: &Bench<'_>) -> Result<()> {
    let (postern, file) = (Postern::start(bench, &[])?, bench.folder.join("note.txt"));
    std::fs::write(&file, "note")?;
    let item = postern.admin.upload(&postern.project_id, &file).await?;
    let mut times = KINDS.map(|_| Vec::new());
    for _ in 0..bench.options.rounds {
        let tokens = tokens(&postern, &item["id"]).await?;
        for guess in 0..GUESSES_PER_TOKEN {
            // Another kind goes first each time.
            for kind in (0..KINDS.len()).map(|place| (place + guess) % KINDS.len()) {
                times[kind].push(refusal_milliseconds(&postern, &tokens[kind], &format!("wrong-guess-{guess}")).await?);
            }
        }
    }
    let [wrong_password, others @ ..] = times.map(median);
    for (kind, time) in KINDS[1..].iter().zip(others) {
        let measured = format!("{time:.1} ms, a wrong password {wrong_password:.1} ms");
        report(&format!("refusal of a token: {kind}"), measured, time / wrong_password, Target::Between(0.9, 1.1));
    }
    Ok(())
}
