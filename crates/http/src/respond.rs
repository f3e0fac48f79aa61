//! Kernel results as HTTP responses.

use bytes::Bytes;
use http::header::{self, HeaderName, HeaderValue};
use http::{Method, StatusCode};
use postern_kernel::{Problem, Reply, Response};

use crate::{Body, HttpResponse};

const OCTET_STREAM: HeaderValue = HeaderValue::from_static("application/octet-stream");
const EXPOSED: &str = "content-disposition, content-range, etag, idempotent-replayed, ratelimit-limit, \
                       ratelimit-remaining, ratelimit-reset, retry-after, x-preview-truncated, x-request-id";
const ACCEPTED: &str = "authorization, content-type, idempotency-key, if-match, if-none-match, if-range, range, x-api-key, \
                        x-share-password";

/// Sets a header whose name is in lower case. A value that HTTP cannot carry is left out.
pub fn set(response: &mut HttpResponse, name: &'static str, value: impl TryInto<HeaderValue>) {
    if let Ok(value) = value.try_into() {
        response.headers_mut().insert(HeaderName::from_static(name), value);
    }
}

pub fn content(status: u16, media_type: &str, body: impl Into<Body>) -> HttpResponse {
    let mut response = HttpResponse::new(body.into());
    *response.status_mut() = StatusCode::from_u16(status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
    response.headers_mut().reserve(12);
    response.headers_mut().insert(header::CONTENT_TYPE, HeaderValue::from_str(media_type).unwrap_or(OCTET_STREAM));
    response
}

pub fn json(value: &serde_json::Value) -> HttpResponse {
    content(200, "application/json", Bytes::from(value.to_string()))
}

/// A refusal that was made before any call began.
pub fn refusal(problem: Problem) -> HttpResponse {
    outcome(Response::refused(problem))
}

pub fn no_such_route() -> HttpResponse {
    refusal(Problem::not_found("Route"))
}

/// The answer to a method that a route does not take. `OPTIONS` is a browser's preflight.
pub fn other_method(method: &Method, allowed: &'static str) -> HttpResponse {
    let mut response = if method == Method::OPTIONS {
        let mut response = content(204, "text/plain", Body::empty());
        set(&mut response, "access-control-allow-methods", allowed);
        set(&mut response, "access-control-allow-headers", ACCEPTED);
        set(&mut response, "access-control-max-age", "86400");
        response
    } else {
        refusal(Problem::new(405, "method_not_allowed", format!("This route takes {allowed}")))
    };
    set(&mut response, "allow", allowed);
    response
}

pub fn outcome(outcome: Response) -> HttpResponse {
    let is_image = matches!(&outcome.result, Ok(Reply::Raw(raw)) if raw.headers.is_empty() && raw.media_type != "application/json");
    let mut response = match outcome.result {
        Ok(Reply::Json(value)) => json(&value),
        Ok(Reply::Raw(raw)) => {
            let mut response = content(raw.status, &raw.media_type, raw.body);
            raw.headers.into_iter().for_each(|(name, value)| set(&mut response, name, value));
            response
        }
        Err(problem) => {
            let document = Bytes::from(problem.document(&outcome.request_id).to_string());
            let mut response = content(problem.status(), "application/problem+json", document);
            if let Some(seconds) = problem.retry_after() {
                set(&mut response, "retry-after", seconds);
            }
            if problem.status() == 401 {
                set(&mut response, "www-authenticate", "Bearer");
            }
            response
        }
    };
    if let Some(allowance) = outcome.allowance {
        set(&mut response, "ratelimit-limit", allowance.limit);
        set(&mut response, "ratelimit-remaining", allowance.remaining);
        set(&mut response, "ratelimit-reset", allowance.reset_seconds);
    }
    if outcome.replayed {
        set(&mut response, "idempotent-replayed", "true");
    }
    // Tiles are the bulk of all responses, and have no header that a script needs.
    if !is_image {
        set(&mut response, "access-control-expose-headers", HeaderValue::from_static(EXPOSED));
    }
    set(&mut response, "x-request-id", outcome.request_id);
    response
}

/// What every response says unless its route says otherwise. CORS can be open because no cookie carries authority.
pub(crate) fn add_standing_headers(response: &mut HttpResponse) {
    let standing = [
        (header::CACHE_CONTROL, "no-store"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "no-referrer"),
        (header::ACCESS_CONTROL_ALLOW_ORIGIN, "*"),
    ];
    for (name, value) in standing {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
}
