//! A link's routes for curl, browsers and GIS tools.

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD};
use percent_encoding::percent_decode_str;
use postern_engine::Postern;
use postern_http::{HttpResponse, Incoming, respond};
use postern_kernel::{Problem, Request, Result};
use serde_json::{Value, json};

use super::wmts::{self, Asked, CAPABILITIES};

type Kernel = std::sync::Arc<postern_kernel::Kernel<Postern>>;

const NUMBERS: [&str; 3] = ["quality", "page", "width"];

/// The operations behind the tile URLs of a link, or those of a member.
struct Tiles {
    render: &'static str,
    describe: &'static str,
    /// The parameters that say what is drawn.
    choice: &'static [&'static str],
    /// Those, and the ones that say how it is encoded.
    parameters: &'static [&'static str],
}

impl Tiles {
    fn under(segment: &str) -> Option<Self> {
        match segment {
            "_tiles" => Some(Self {
                render: "share.tile.render",
                describe: "share.wmts",
                choice: &["profile", "layer"],
                parameters: &["profile", "layer", "quality", "fallback"],
            }),
            "_items" => Some(Self {
                render: "items.tile.fetch",
                describe: "items.tile.fetch_wmts",
                choice: &["profile", "asset_key"],
                parameters: &["profile", "asset_key", "quality", "fallback"],
            }),
            _ => None,
        }
    }

    /// `rest` follows the grant.
    async fn respond(&self, kernel: &Kernel, grant: &str, rest: &[&str], incoming: Incoming) -> HttpResponse {
        match rest {
            ["wmts", choice, rest @ ..] => match self.wmts_call(grant, choice, rest, &incoming) {
                Ok((operation, input)) => fetch(kernel, operation, input, &[], incoming).await,
                Err(problem) => respond::refusal(problem),
            },
            [z, x, y] => fetch(kernel, self.render, tile(grant, z, x, y), self.parameters, incoming).await,
            [CAPABILITIES] => fetch(kernel, self.describe, json!({"grant": grant}), self.choice, incoming).await,
            _ => respond::no_such_route(),
        }
    }

    /// `choice` is a query in base64url. The request's own query is WMTS's, in which `layer` means something else.
    fn wmts_call(
        &self,
        grant: &str,
        choice: &str,
        rest: &[&str],
        incoming: &Incoming,
    ) -> Result<(&'static str, Value)> {
        let choice = URL_SAFE_NO_PAD.decode(choice).map_err(|_| Problem::not_found("Route"))?;
        let (operation, input) = match wmts::asked(rest, incoming.head.uri.query().unwrap_or_default())? {
            Asked::Capabilities => (self.describe, json!({"grant": grant})),
            Asked::Tile { matrix, column, file } => (self.render, tile(grant, &matrix, &column, &file)),
        };
        Ok((operation, with_parameters(input, self.choice, &choice)))
    }
}

/// `segments` follow `/s/`.
pub async fn respond(kernel: &Kernel, segments: &[&str], incoming: Incoming) -> HttpResponse {
    let mut response = match segments {
        [kind, grant, rest @ ..] if let Some(tiles) = Tiles::under(kind) => {
            tiles.respond(kernel, grant, rest, incoming).await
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
fn with_query(input: Value, names: &[&str], incoming: &Incoming) -> Value {
    with_parameters(input, names, incoming.head.uri.query().unwrap_or_default().as_bytes())
}

fn with_parameters(mut input: Value, names: &[&str], query: &[u8]) -> Value {
    for (name, value) in form_urlencoded::parse(query).filter(|(name, _)| names.contains(&&**name)) {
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
