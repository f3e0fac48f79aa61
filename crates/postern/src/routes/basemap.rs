//! The base map that an operator offers.

use anyhow::ensure;
use serde::Serialize;
use url::{Host, Url};

/// As `web/src/basemap.ts` reads it.
#[derive(Serialize)]
pub struct Basemap<'a> {
    url: &'a str,
    attribution: Option<&'a str>,
    /// The hosts, as a Content-Security-Policy names them.
    source: String,
}

impl<'a> Basemap<'a> {
    pub fn new(url: &'a str, attribution: Option<&'a str>) -> anyhow::Result<Self> {
        let has_row = url.contains("{y}") || url.contains("{-y}");
        ensure!(url.contains("{z}") && url.contains("{x}") && has_row, "it lacks {{z}}, {{x}} or {{y}}");
        let placeholders = ["{z}", "{x}", "{y}", "{-y}", "{r}"];
        let filled = placeholders.iter().fold(url.replacen("://{s}.", "://a.", 1), |url, it| url.replace(it, "0"));
        ensure!(!filled.contains(['{', '}']), "it has a placeholder that the map cannot fill");
        let example = Url::parse(&filled)?;
        ensure!(matches!(example.scheme(), "http" | "https"), "it is not an http or https URL");
        ensure!(example.username().is_empty() && example.password().is_none(), "recipients would see its credentials");
        let origin = example.origin().ascii_serialization();
        let source = match example.host() {
            // A policy has no way to name an IPv6 address.
            Some(Host::Ipv6(_)) => format!("{}:", example.scheme()),
            _ if url.contains("://{s}.") => origin.replacen("://a.", "://*.", 1),
            _ => origin,
        };
        Ok(Self { url, attribution, source })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_base_map_admits_only_its_own_hosts() {
        let source = |url| Basemap::new(url, None).unwrap().source;
        assert_eq!(source("http://maps.example:8080/{z}/{x}/{-y}{r}.png?key=1"), "http://maps.example:8080");
        assert_eq!(source("https://{s}.tiles.example/{z}/{x}/{y}.png"), "https://*.tiles.example");
    }

    #[test]
    fn a_base_map_that_cannot_work_is_refused() {
        for url in [
            "https://tiles.example/{z}/{x}.png",
            "tiles.example/{z}/{x}/{y}.png",
            "ftp://tiles.example/{z}/{x}/{y}.png",
            "https://tiles.example/{z}/{x}/{y}.png?key={key}",
            "https://name:secret@tiles.example/{z}/{x}/{y}.png",
        ] {
            assert!(Basemap::new(url, None).is_err(), "{url}");
        }
    }
}
