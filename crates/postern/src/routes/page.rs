//! The recipient's page and the console, which `build.rs` builds from `web/`.

use anyhow::Context;
use bytes::Bytes;
use postern_http::{HttpResponse, Incoming, respond};
use serde::Serialize;

use super::basemap::Basemap;
use super::brand::{Brand, embedders, escaped};
use super::home;
use crate::settings::{PageSettings, given};

/// By name. A name holds a hash of the content, and `{name}.gz` is the same content gzipped.
type Assets = &'static [(&'static str, &'static [u8])];

#[cfg(feature = "page")]
mod built {
    pub const MEDIA_TYPE: &str = "text/html; charset=utf-8";
    pub const DOCUMENT: &str = include_str!(concat!(env!("OUT_DIR"), "/page/index.html"));
    pub static ASSETS: super::Assets = include!(concat!(env!("OUT_DIR"), "/page/assets.rs"));
    pub const CONSOLE: &str = include_str!(concat!(env!("OUT_DIR"), "/console/index.html"));
    pub static CONSOLE_ASSETS: super::Assets = include!(concat!(env!("OUT_DIR"), "/console/assets.rs"));
}

#[cfg(not(feature = "page"))]
mod built {
    pub const MEDIA_TYPE: &str = "text/plain; charset=utf-8";
    pub const DOCUMENT: &str = "This server has no web page. With LINK as this address, curl asks for the password:\n\n\
        See what is shared:  curl -u guest LINK/info\n\
        Download it:         curl -u guest -OJ LINK/download\n";
    pub static ASSETS: super::Assets = &[];
    pub const CONSOLE: &str = "";
    pub static CONSOLE_ASSETS: super::Assets = &[];
}

/// An image document may lie on any host, and the page is the same for every link. For every other target the
/// page's script narrows `img-src` to this server and the base map.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; \
    img-src 'self' data: http: https:; media-src 'self'; base-uri 'none'; form-action 'none'";

const CONSOLE_POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; \
    img-src 'self' data: blob:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

pub struct Page {
    document: Bytes,
    /// None if it is turned off.
    console: Option<Bytes>,
    brand: Brand,
    /// None if no site may show it in a frame.
    embedders: Option<String>,
}

/// Braces are escaped too, so that no setting is taken for a placeholder.
fn attribute(value: &impl Serialize) -> anyhow::Result<String> {
    Ok(escaped(&serde_json::to_string(value)?).replace('{', "&#123;"))
}

impl Page {
    pub fn new(settings: &PageSettings, has_console: bool) -> anyhow::Result<Self> {
        let basemap = given(&settings.basemap_url)
            .map(|url| Basemap::new(url, settings.basemap_attribution.as_deref()))
            .transpose()
            .context("POSTERN_BASEMAP_URL (--basemap-url) must be like https://tiles.example.org/{z}/{x}/{y}.png")?;
        let brand = Brand::new(settings)?;
        let document =
            built::DOCUMENT.replace("{{basemap}}", &attribute(&basemap)?).replace("{{brand}}", &attribute(&brand)?);
        let console = has_console.then_some(built::CONSOLE.replace("{{brand}}", &attribute(&brand)?).into());
        Ok(Self { document: document.into(), console, brand, embedders: embedders(&settings.embed_origins)? })
    }

    pub fn document(&self) -> HttpResponse {
        let mut response = respond::content(200, built::MEDIA_TYPE, self.document.clone());
        let ancestors = self.embedders.as_deref().unwrap_or("'none'");
        respond::set(&mut response, "content-security-policy", format!("{POLICY}; frame-ancestors {ancestors}"));
        respond::set(&mut response, "cross-origin-opener-policy", "same-origin");
        if self.embedders.is_none() {
            respond::set(&mut response, "x-frame-options", "DENY");
        }
        respond::set(&mut response, "x-robots-tag", "noindex, nofollow");
        response
    }

    /// `segments` follow `/console`.
    pub fn console(&self, segments: &[&str], incoming: &Incoming) -> HttpResponse {
        let Some(document) = self.console.clone() else { return respond::no_such_route() };
        let mut response = match segments {
            // Its own URLs are relative.
            [] => {
                let mut redirect = respond::content(308, "text/plain", postern_http::Body::empty());
                respond::set(&mut redirect, "location", "console/");
                redirect
            }
            [""] => respond::content(200, built::MEDIA_TYPE, document),
            ["_assets", name] => return self.one_of(built::CONSOLE_ASSETS, name, incoming),
            _ => return respond::no_such_route(),
        };
        respond::set(&mut response, "content-security-policy", CONSOLE_POLICY);
        respond::set(&mut response, "cross-origin-opener-policy", "same-origin");
        respond::set(&mut response, "x-frame-options", "DENY");
        respond::set(&mut response, "x-robots-tag", "noindex, nofollow");
        response
    }

    pub fn home(&self, incoming: &Incoming) -> HttpResponse {
        home::respond(self.brand.name.as_deref(), &incoming.header("accept-language").unwrap_or_default())
    }

    pub fn asset(&self, name: &str, incoming: &Incoming) -> HttpResponse {
        self.one_of(built::ASSETS, name, incoming)
    }

    fn one_of(&self, assets: Assets, name: &str, incoming: &Incoming) -> HttpResponse {
        if let Some(logo) = self.brand.logo(name) {
            return logo;
        }
        let media_type = match name.rsplit('.').next() {
            Some("js") => "text/javascript; charset=utf-8",
            Some("css") => "text/css; charset=utf-8",
            Some("svg") => "image/svg+xml",
            _ => return respond::no_such_route(),
        };
        let gzipped = incoming.header("accept-encoding").is_some_and(|codings| accepts_gzip(&codings));
        let file = if gzipped { format!("{name}.gz") } else { name.to_owned() };
        let Some((_, content)) = assets.iter().find(|(known, _)| *known == file) else {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gzip_is_sent_only_when_accepted() {
        assert!(accepts_gzip("br, GZIP;q=0.5"));
        assert!(!accepts_gzip("br, gzip; q=0"));
        assert!(!accepts_gzip("identity"));
    }
}
