//! A link's routes for curl, browsers and GIS tools.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use percent_encoding::percent_decode_str;
use postern_engine::Postern;
use postern_http::{HttpResponse, Incoming, respond};
use postern_kernel::{Problem, Request};
use serde_json::{Value, json};

type Kernel = std::sync::Arc<postern_kernel::Kernel<Postern>>;

const CAPABILITIES: &str = "WMTSCapabilities.xml";
const OF_LINK_TILES: &[&str] = &["profile", "layer", "quality", "fallback"];
const OF_ITEM_TILES: &[&str] = &["profile", "asset_key", "quality", "fallback"];
const NUMBERS: [&str; 3] = ["quality", "page", "width"];

/// `segments` follow `/s/`.
pub async fn respond(kernel: &Kernel, segments: &[&str], incoming: Incoming) -> HttpResponse {
    let mut response = match segments {
        ["_tiles", grant, z, x, y] => {
            fetch(kernel, "share.tile.render", tile(grant, z, x, y), OF_LINK_TILES, incoming).await
        }
        ["_items", grant, z, x, y] => {
            fetch(kernel, "items.tile.fetch", tile(grant, z, x, y), OF_ITEM_TILES, incoming).await
        }
        ["_tiles", grant, CAPABILITIES] => {
            fetch(kernel, "share.wmts", json!({"grant": grant}), &["profile", "layer"], incoming).await
        }
        ["_items", grant, CAPABILITIES] => {
            fetch(kernel, "items.tile.fetch_wmts", json!({"grant": grant}), &["profile", "asset_key"], incoming).await
        }
        ["_previews", grant, id] => {
            fetch(kernel, "share.preview", json!({"grant": grant, "asset_id": id}), &["page", "width"], incoming).await
        }
        [token, "info"] => open(kernel, "share.link.validate", token, &["grant"], incoming).await,
        [token, "download"] => open(kernel, "share.download", token, &["grant", "asset_id", "path"], incoming).await,
        // A slash that someone added, and perhaps the end of their sentence. The page's own URLs are relative.
        [token, rest] if !percent_decode_str(rest).any(|byte| byte.is_ascii_alphanumeric()) => {
            let mut redirect = respond::content(308, "text/plain", postern_http::Body::empty());
            respond::set(&mut redirect, "location", format!("../{token}"));
            redirect
        }
        _ => respond::no_such_route(),
    };
    respond::set(&mut response, "x-robots-tag", http::HeaderValue::from_static("noindex, nofollow"));
    response
}

/// Other parameters, such as those that mail clients and cache busters add, are left out.
fn with_query(mut input: Value, names: &[&str], incoming: &Incoming) -> Value {
    let query = form_urlencoded::parse(incoming.head.uri.query().unwrap_or_default().as_bytes());
    for (name, value) in query.filter(|(name, _)| names.contains(&&**name)) {
        input[&*name] = if NUMBERS.contains(&&*name) { number(&value) } else { json!(value) };
    }
    input
}

/// What is no number goes on as text, for the schema to refuse by name.
fn number(text: &str) -> Value {
    text.parse::<i64>().map_or_else(|_| json!(text), Value::from)
}

fn tile(grant: &str, z: &str, x: &str, file: &str) -> Value {
    let (y, format) = file.split_once('.').unwrap_or((file, "png"));
    json!({"grant": grant, "z": number(z), "x": number(x), "y": number(y), "format": format})
}

/// For what a grant in the URL opens, and a browser may keep for a while.
async fn fetch(
    kernel: &Kernel,
    operation: &str,
    input: Value,
    parameters: &[&str],
    incoming: Incoming,
) -> HttpResponse {
    let request = incoming.stamp(Request::new(operation, with_query(input, parameters, &incoming)));
    let mut response = respond::outcome(kernel.call(request).await);
    if response.status().is_success() {
        respond::set(&mut response, "cache-control", http::HeaderValue::from_static("private, max-age=300"));
    }
    response
}

async fn open(kernel: &Kernel, operation: &str, token: &str, parameters: &[&str], incoming: Incoming) -> HttpResponse {
    if with_query(json!({}), &["password"], &incoming).get("password").is_some() {
        let detail = "A password must not be in a URL: send it in X-Share-Password or by HTTP Basic";
        return respond::refusal(Problem::new(401, "password_in_url", detail));
    }
    let input = with_query(json!({"token": token, "password": password(&incoming)}), parameters, &incoming);
    let by_grant = input.get("grant").is_some();
    let mut request = incoming.stamp(Request::new(operation, input));
    request.accepts_encoded = true;
    let mut response = respond::outcome(kernel.call(request).await);
    // wget sends its password only when challenged. Under a grant, a challenge would only pop up a browser's dialog.
    if response.status() == 401 && !by_grant {
        respond::set(&mut response, "www-authenticate", "Basic realm=\"Postern\", charset=\"UTF-8\"");
    }
    response
}

/// Basic's user name is ignored.
fn password(incoming: &Incoming) -> Option<String> {
    incoming.header("x-share-password").or_else(|| {
        let authorization = incoming.header("authorization")?;
        let (_, encoded) = authorization.split_once(' ').filter(|(scheme, _)| scheme.eq_ignore_ascii_case("basic"))?;
        Some(Incoming::text(&STANDARD.decode(encoded.trim()).ok()?).split_once(':')?.1.to_owned())
    })
}
