//! The files of which a link without downloads shows only the name.

use std::collections::HashSet;
use std::io::{IsTerminal, stderr, stdin};

use anyhow::Result;
use postern_convert::ShapefilePart;
use postern_engine::previews::PreviewKind;
use postern_engine::uploads::guess_content_type;
use postern_raster::is_side_file;
use serde_json::Value;

use super::files::File;
use super::output::{each, printable};

const NAMED: usize = 3;

/// A link without downloads is the safe default, but of no use if it shows nothing. Returns whether the user wants
/// downloads after all. `items` are those that the files became.
pub fn wants_download(files: &[File], items: &Value, may_ask: bool) -> Result<bool> {
    let is_map = |item: &&Value| !item["bbox"].is_null() || item["type"] == "user_vector";
    let maps: HashSet<_> = each(items).filter(is_map).filter_map(|item| item["name"].as_str()).collect();
    let parts: HashSet<_> = maps.iter().flat_map(|name| ShapefilePart::beside(name)).map(|(name, _)| name).collect();
    let names = files.iter().filter(|file| !file.side_file).map(|file| &*file.name);
    let own = names.filter(|name| !is_side_file(name) && !parts.contains(&name.to_lowercase()));
    let (shown, unshown): (Vec<_>, Vec<_>) =
        own.partition(|name| maps.contains(name) || PreviewKind::of(name, &guess_content_type(name)).is_some());
    if unshown.is_empty() {
        return Ok(false);
    }
    let mut list = unshown.iter().take(NAMED).map(|name| printable(name)).collect::<Vec<_>>().join(", ");
    if unshown.len() > NAMED {
        list += &format!(" and {} more", unshown.len() - NAMED);
    }
    if !shown.is_empty() || !may_ask || !stdin().is_terminal() || !stderr().is_terminal() {
        eprintln!("warning: recipients see only the name of {list}. Use --download to let them have the files.");
        return Ok(false);
    }
    eprint!("Recipients would see only the name of {list}. Let them download it? [Y/n] ");
    let mut answer = String::new();
    let answered = stdin().read_line(&mut answer)? > 0;
    Ok(answered && matches!(answer.trim().to_lowercase().as_str(), "" | "y" | "yes"))
}
