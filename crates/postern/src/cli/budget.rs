//! The value of `--budget`.

use indicatif::DecimalBytes;
use serde_json::{Value, json};

const FORMS: &str = "give tiles, a size or both, as in 5000, 2GB or tiles=5000,bytes_out=2GB";
const SIZES: [(&str, u64); 9] = [
    ("kb", 1000),
    ("mb", 1000u64.pow(2)),
    ("gb", 1000u64.pow(3)),
    ("tb", 1000u64.pow(4)),
    ("kib", 1 << 10),
    ("mib", 1 << 20),
    ("gib", 1 << 30),
    ("tib", 1 << 40),
    ("b", 1),
];

/// The field `budget` of a link. `none` lifts one cap, or all.
pub fn parse(text: &str) -> Result<Value, &'static str> {
    let (text, mut budget) = (text.to_lowercase().replace(char::is_whitespace, ""), json!({}));
    if text == "none" {
        return Ok(Value::Null);
    }
    for entry in text.split(',') {
        let (unit, amount) = entry.split_once('=').unwrap_or(("", entry));
        let size = SIZES.iter().find_map(|(name, bytes)| Some((amount.strip_suffix(name)?, *bytes)));
        let (unit, cap) = match (unit, size) {
            ("" | "bytes" | "bytes_out", Some((number, bytes))) => {
                let number = number.parse::<f64>().ok().filter(|_| !is_grouped(number));
                (
                    "bytes_out",
                    number.filter(|number| number.is_finite()).map(|number| (number * bytes as f64).round() as u64),
                )
            }
            ("bytes" | "bytes_out", None) => ("bytes_out", amount.parse().ok()),
            ("" | "tiles", None) => ("tiles", amount.trim_end_matches("tiles").parse().ok()),
            _ => return Err(FORMS),
        };
        // In `1,5GB` a comma is no separator, so only entries that name their unit may stand together.
        let is_ambiguous = text.contains(',') && !entry.contains('=');
        if cap.is_none_or(|cap| cap == 0) && amount != "none" || is_ambiguous || budget.get(unit).is_some() {
            return Err(FORMS);
        }
        budget[unit] = json!(cap);
    }
    Ok(budget)
}

/// As in `1.500GB`, which may be one and a half or fifteen hundred.
fn is_grouped(number: &str) -> bool {
    number.rsplit_once('.').is_some_and(|(whole, part)| part.len() == 3 && whole != "0")
}

/// As in `12 of 100 tiles`. None for a link with no budget.
pub fn describe(link: &Value) -> Option<String> {
    let each = link["budget"].as_object()?.iter().map(|(unit, cap)| {
        let amount = |value: &Value| match (unit.as_str(), value.as_u64().unwrap_or(0)) {
            ("bytes_out", bytes) => DecimalBytes(bytes).to_string(),
            (_, count) => count.to_string(),
        };
        let spent =
            if link["spent"].is_null() { String::new() } else { format!("{} of ", amount(&link["spent"][unit])) };
        format!("{spent}{}{}", amount(cap), if unit == "tiles" { " tiles" } else { "" })
    });
    Some(each.collect::<Vec<_>>().join(", "))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_budget_is_read_as_people_type_it_or_not_at_all() {
        for (text, budget) in [
            ("100", json!({"tiles": 100})),
            ("100 tiles", json!({"tiles": 100})),
            ("1.5 GB", json!({"bytes_out": 1_500_000_000})),
            ("tiles=7, bytes_out=2MiB", json!({"tiles": 7, "bytes_out": 2 << 20})),
            ("tiles=none,bytes=9", json!({"tiles": null, "bytes_out": 9})),
            ("None", Value::Null),
        ] {
            assert_eq!(parse(text), Ok(budget), "{text}");
        }
        for text in
            ["", "0", "-5", "1,000", "1,5GB", "1.500GB", "tiles=1,5GB", "tiles=2GB", "views=3", "5G", "infGB", "1.5"]
        {
            assert_eq!(parse(text), Err(FORMS), "{text}");
        }
    }
}
