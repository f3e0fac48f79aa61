//! The files of which a link without downloads shows only the name.

use std::io::{IsTerminal, stderr, stdin};

use anyhow::Result;
use serde_json::Value;

use super::output::{cell, each};

const NAMED: usize = 3;

/// A link without downloads is the safe default, but of no use if it shows nothing. Returns whether the user wants
/// downloads after all.
pub async fn wants_download(upload: &Value, may_ask: bool) -> Result<bool> {
    let unshown: Vec<_> = each(&upload["unshown"]).collect();
    if unshown.is_empty() {
        return Ok(false);
    }
    let mut list = unshown.iter().take(NAMED).map(|name| cell(name)).collect::<Vec<_>>().join(", ");
    if unshown.len() > NAMED {
        list += &format!(" and {} more", unshown.len() - NAMED);
    }
    if unshown.len() < each(&upload["items"]).count() || !may_ask || !stdin().is_terminal() || !stderr().is_terminal() {
        eprintln!("warning: recipients see only the name of {list}. Use --download to let them have the files.");
        return Ok(false);
    }
    eprint!("Recipients would see only the name of {list}. Let them download it? [Y/n] ");
    // Off this thread, so that Ctrl-C is still heard.
    let answer = tokio::task::spawn_blocking(|| stdin().lines().next().transpose()).await??;
    Ok(answer.is_some_and(|answer| matches!(answer.trim().to_lowercase().as_str(), "" | "y" | "yes")))
}
