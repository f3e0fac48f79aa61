//! The operator's name, logo and colour, and the sites that may embed the page.

use anyhow::{Context, Result, bail, ensure};
use bytes::Bytes;
use postern_http::{HttpResponse, respond};
use serde::Serialize;
use url::Url;

use crate::settings::{PageSettings, given};

const LARGEST_LOGO: u64 = 1 << 20;

/// As the page's script reads it.
#[derive(Serialize)]
pub struct Brand {
    pub name: Option<String>,
    /// Relative to the page. It holds a hash of the content.
    logo: Option<String>,
    color: Option<String>,
    #[serde(skip)]
    logo_file: Option<(&'static str, Bytes)>,
}

/// For HTML's text and quoted attributes.
pub fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('"', "&quot;").replace('<', "&lt;").replace('>', "&gt;")
}

impl Brand {
    pub fn new(settings: &PageSettings) -> Result<Self> {
        let read = |path| read_logo(path).with_context(|| format!("POSTERN_BRAND_LOGO (--brand-logo) names {path}"));
        let logo_file = given(&settings.brand_logo).map(read).transpose()?;
        let color = |text| color(text).context("POSTERN_BRAND_COLOR (--brand-color) must be like #0a6e5c");
        Ok(Self {
            name: given(&settings.brand_name).map(String::from),
            logo: logo_file.as_ref().map(|(_, bytes)| format!("_assets/logo-{:08x}", crc32fast::hash(bytes))),
            color: given(&settings.brand_color).map(color).transpose()?,
            logo_file,
        })
    }

    /// None unless `name` is the logo's.
    pub fn logo(&self, name: &str) -> Option<HttpResponse> {
        let is_named = self.logo.as_ref()?.strip_prefix("_assets/") == Some(name);
        let (media_type, bytes) = self.logo_file.clone().filter(|_| is_named)?;
        let mut response = respond::content(200, media_type, bytes);
        respond::set(&mut response, "cache-control", "public, max-age=31536000, immutable");
        // An SVG that is opened by itself could run a script.
        respond::set(
            &mut response,
            "content-security-policy",
            "default-src 'none'; style-src 'unsafe-inline'; img-src data:; sandbox",
        );
        Some(response)
    }
}

fn read_logo(path: &str) -> Result<(&'static str, Bytes)> {
    let metadata = std::fs::metadata(path)?;
    ensure!(metadata.is_file() && metadata.len() <= LARGEST_LOGO, "it is not a file of up to 1 MiB");
    let bytes = std::fs::read(path)?;
    let media_type = match &bytes[..] {
        [0x89, b'P', b'N', b'G', ..] => "image/png",
        [0xff, 0xd8, 0xff, ..] => "image/jpeg",
        [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => "image/webp",
        text if String::from_utf8_lossy(text).contains("<svg") => "image/svg+xml",
        _ => bail!("it is not a PNG, JPEG, WebP or SVG image"),
    };
    Ok((media_type, bytes.into()))
}

/// As `#rrggbb`. The sign may be left out, since it starts a comment in many files of settings.
fn color(text: &str) -> Option<String> {
    let digits = text.strip_prefix('#').unwrap_or(text).to_lowercase();
    match digits.len() {
        _ if !digits.bytes().all(|digit| digit.is_ascii_hexdigit()) => None,
        3 => Some(digits.chars().fold("#".into(), |color, digit| format!("{color}{digit}{digit}"))),
        6 => Some(format!("#{digits}")),
        _ => None,
    }
}

/// As a Content-Security-Policy names them. None if there are none.
pub fn embedders(origins: &[String]) -> Result<Option<String>> {
    let source = |text: &str| {
        let url = Url::parse(&text.replacen("://*.", "://any.", 1)).ok()?;
        let origin = url.origin().ascii_serialization();
        let is_plain = url.host_str()?.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-".contains(&byte));
        let is_origin = matches!(url.scheme(), "http" | "https") && url.as_str() == format!("{origin}/");
        (is_plain && is_origin)
            .then(|| if text.contains("://*.") { origin.replacen("://any.", "://*.", 1) } else { origin })
    };
    let checked = |text: &str| {
        source(text).with_context(|| {
            format!("POSTERN_EMBED_ORIGINS (--embed-origins) takes sites with no path, such as https://example.org, not {text:?}")
        })
    };
    let sources: Vec<_> =
        origins.iter().flat_map(|text| text.split_whitespace()).map(checked).collect::<Result<_>>()?;
    Ok((!sources.is_empty()).then(|| sources.join(" ")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_whole_sites_may_embed_the_page() {
        let of = |text: &str| embedders(&[text.into()]).ok();
        let sites = "https://Example.org/ http://localhost:3000 https://*.example.org";
        assert_eq!(of(sites).flatten().unwrap(), "https://example.org http://localhost:3000 https://*.example.org");
        assert_eq!(of(" "), Some(None));
        for text in
            ["*", "example.org", "https://example.org/maps", "https://a;b", "https://u@example.org", "ftp://a.org"]
        {
            assert_eq!(of(text), None, "{text}");
        }
    }

    #[test]
    fn a_colour_is_three_or_six_digits() {
        assert_eq!(["#0A6e5c", "0a6e5c", "#f80"].map(|it| color(it).unwrap()), ["#0a6e5c", "#0a6e5c", "#ff8800"]);
        assert_eq!(["red", "#12345", "#0a6e5c;", "#äö"].map(color), [None, None, None, None]);
    }
}
