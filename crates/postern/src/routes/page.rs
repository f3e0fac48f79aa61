//! The recipient's page, which `build.rs` builds from `web/`.

use anyhow::{Context, ensure};
use bytes::Bytes;
use postern_http::{HttpResponse, Incoming, respond};
use serde::Serialize;
use url::{Host, Url};

use crate::settings::ServerSettings;

#[cfg(feature = "page")]
mod built {
    pub const MEDIA_TYPE: &str = "text/html; charset=utf-8";
    pub const DOCUMENT: &str = include_str!(concat!(env!("OUT_DIR"), "/index.html"));
    /// By name. A name holds a hash of the content, and `{name}.gz` is the same content gzipped.
    pub static ASSETS: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/assets.rs"));
}

#[cfg(not(feature = "page"))]
mod built {
    pub const MEDIA_TYPE: &str = "text/plain; charset=utf-8";
    pub const DOCUMENT: &str = "This server has no web page. With LINK as this address, curl asks for the password:\n\n\
        See what is shared:  curl -u guest LINK/info\n\
        Download it:         curl -u guest -OJ LINK/download\n";
    pub static ASSETS: &[(&str, &[u8])] = &[];
}

/// An image document may lie on any host, and the page is the same for every link. For every other target the
/// page's script narrows `img-src` to this server and the base map.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; \
    img-src 'self' data: http: https:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

pub struct Page {
    document: Bytes,
}

impl Page {
    pub fn new(settings: &ServerSettings) -> anyhow::Result<Self> {
        let attribution = settings.basemap_attribution.as_deref();
        let template = settings.basemap_url.as_deref().filter(|url| !url.is_empty());
        let basemap = template
            .map(|url| Basemap::new(url, attribution))
            .transpose()
            .context("POSTERN_BASEMAP_URL (--basemap-url) must be like https://tiles.example.org/{z}/{x}/{y}.png")?;
        let attribute = serde_json::to_string(&basemap)?.replace('&', "&amp;").replace('"', "&quot;");
        Ok(Self { document: built::DOCUMENT.replace("{{basemap}}", &attribute).into() })
    }

    pub fn document(&self) -> HttpResponse {
        let mut response = respond::content(200, built::MEDIA_TYPE, self.document.clone());
        respond::set(&mut response, "content-security-policy", POLICY);
        respond::set(&mut response, "cross-origin-opener-policy", "same-origin");
        respond::set(&mut response, "x-frame-options", "DENY");
        respond::set(&mut response, "x-robots-tag", "noindex, nofollow");
        response
    }

    pub fn asset(&self, name: &str, incoming: &Incoming) -> HttpResponse {
        let media_type = match name.rsplit('.').next() {
            Some("js") => "text/javascript; charset=utf-8",
            Some("css") => "text/css; charset=utf-8",
            Some("svg") => "image/svg+xml",
            _ => return respond::no_such_route(),
        };
        let gzipped = incoming.header("accept-encoding").is_some_and(|codings| accepts_gzip(&codings));
        let file = if gzipped { format!("{name}.gz") } else { name.to_owned() };
        let Some((_, content)) = built::ASSETS.iter().find(|(known, _)| *known == file) else {
            return respond::no_such_route();
        };
        let mut response = respond::content(200, media_type, Bytes::from_static(content));
        if gzipped {
            respond::set(&mut response, "content-encoding", "gzip");
        }
        respond::set(&mut response, "cache-control", "public, max-age=31536000, immutable");
        respond::set(&mut response, "vary", "accept-encoding");
        respond::set(&mut response, "x-robots-tag", "noindex, nofollow");
        response
    }
}

fn accepts_gzip(codings: &str) -> bool {
    codings.split(',').any(|coding| {
        let (name, weight) = coding.split_once(';').unwrap_or((coding, "q=1"));
        name.trim().eq_ignore_ascii_case("gzip") && weight.trim().trim_start_matches("q=").parse::<f32>() != Ok(0.0)
    })
}

/// As `web/src/basemap.ts` reads it.
#[derive(Serialize)]
struct Basemap<'a> {
    url: &'a str,
    attribution: Option<&'a str>,
    /// The hosts, as a Content-Security-Policy names them.
    source: String,
}

impl<'a> Basemap<'a> {
    fn new(url: &'a str, attribution: Option<&'a str>) -> anyhow::Result<Self> {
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

    #[test]
    fn gzip_is_sent_only_when_accepted() {
        assert!(accepts_gzip("br, GZIP;q=0.5"));
        assert!(!accepts_gzip("br, gzip; q=0"));
        assert!(!accepts_gzip("identity"));
    }
}
