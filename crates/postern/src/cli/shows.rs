//! The value of `--shows`, and what a link lets its recipients read.

use postern_store::ContentKind;
use serde_json::{Value, json};

use super::output::each;

/// The field `shows` of a link.
pub fn parse(text: &str) -> Result<Value, String> {
    let text = text.to_lowercase();
    let words = Vec::from_iter(text.split([',', ' ']).filter(|word| !word.is_empty()));
    match words[..] {
        ["all"] => Ok(json!(ContentKind::ALL)),
        ["none"] => Ok(json!([])),
        [_, ..] if words.iter().all(|word| ContentKind::ALL.iter().any(|kind| kind.as_str() == *word)) => {
            Ok(json!(words))
        }
        _ => {
            let kinds = Vec::from_iter(ContentKind::ALL.iter().map(|kind| kind.as_str())).join(",");
            Err(format!("give some of {kinds}, or all, or none"))
        }
    }
}

/// What recipients can read and keep, with or without a download.
pub fn describe(link: &Value) -> String {
    if link["permission"] == "download" {
        return "every file, in full".into();
    }
    let may_browse = link["browse"] == true;
    if link["target_type"] == "document" {
        return "the document, in full".into();
    }
    if link["target_type"] == "collection" && !may_browse {
        return "only the folder's name".into();
    }
    let has_previews = may_browse && link["has_area"] != true;
    let has_zoom_limit = !link["max_zoom"].is_null();
    let in_words = |kind: ContentKind| match kind {
        ContentKind::Maps => Some("maps"),
        ContentKind::Vectors => may_browse.then_some("vectors with all their attributes"),
        ContentKind::Photos => (has_previews && !has_zoom_limit).then_some("photos"),
        ContentKind::Pdf => has_previews.then_some("PDFs"),
        ContentKind::Text if has_zoom_limit => {
            has_previews.then_some("text files in full, but for heights and positions")
        }
        ContentKind::Text => has_previews.then_some("text files in full"),
    };
    let shown = ContentKind::ALL.iter().filter(|kind| each(&link["shows"]).any(|it| it == kind.as_str()));
    match Vec::from_iter(shown.filter_map(|kind| in_words(*kind))).join(", ") {
        nothing if nothing.is_empty() => "only the names of files".into(),
        kinds => kinds,
    }
}
