//! An upload URL: a `PUT` of the whole file, or the core of tus 1.0.0.

use http::Method;
use postern_engine::Postern;
use postern_http::{Body, HttpResponse, Incoming, respond};
use postern_kernel::{Kernel, Problem, Reply, Request};
use serde_json::json;

const TUS_VERSION: &str = "1.0.0";
const METHODS: &str = "HEAD, PATCH, PUT, POST";
const ACCEPTED: &str =
    "content-type, tus-resumable, upload-length, upload-offset, x-http-method-override, x-request-id";
const EXPOSED: &str = "retry-after, tus-resumable, tus-version, upload-length, upload-offset, x-request-id";

pub async fn respond(kernel: &std::sync::Arc<Kernel<Postern>>, ticket: &str, incoming: Incoming) -> HttpResponse {
    // For clients and proxies that know no PATCH.
    let named = incoming.header("x-http-method-override").filter(|_| incoming.head.method == Method::POST);
    let method = named.and_then(|name| name.parse().ok()).unwrap_or(incoming.head.method.clone());
    let mut response = match request(&method, ticket, incoming) {
        Some(Ok(request)) if method == Method::PUT => return respond::outcome(kernel.call(request).await),
        Some(Ok(request)) => {
            let outcome = kernel.call(request).await;
            let output = if let Ok(Reply::Json(output)) = &outcome.result { Some(output.clone()) } else { None };
            let mut response = respond::outcome(outcome);
            if let Some(output) = output {
                *response.body_mut() = Body::empty();
                response.headers_mut().remove("content-type");
                respond::set(&mut response, "upload-offset", output["offset"].to_string());
                match output.get("length") {
                    Some(length) => respond::set(&mut response, "upload-length", length.to_string()),
                    None => *response.status_mut() = http::StatusCode::NO_CONTENT,
                }
            }
            response
        }
        Some(Err(problem)) => respond::refusal(problem),
        None => {
            let mut response = respond::other_method(&method, METHODS);
            respond::set(&mut response, "access-control-allow-headers", ACCEPTED);
            response
        }
    };
    respond::set(&mut response, "tus-resumable", TUS_VERSION);
    respond::set(&mut response, "tus-version", TUS_VERSION);
    respond::set(&mut response, "access-control-expose-headers", EXPOSED);
    response
}

/// None for a method that names no operation.
fn request(method: &Method, ticket: &str, incoming: Incoming) -> Option<Result<Request<Postern>, Problem>> {
    let mut input = json!({"ticket": ticket});
    let operation = match *method {
        // RFC 9110, 14.5: else the part would be stored as the whole.
        Method::PUT if incoming.head.headers.contains_key("content-range") => {
            Err(Problem::bad_request("partial_put", "Send the whole file with no Content-Range, or its parts by tus"))
        }
        Method::PUT => Ok("uploads.receive"),
        Method::HEAD => check_version(&incoming).map(|()| "uploads.offset"),
        Method::PATCH => check_version(&incoming).and_then(|()| offset_of(&incoming)).map(|offset| {
            input["offset"] = offset.into();
            "uploads.append"
        }),
        _ => return None,
    };
    Some(operation.map(|operation| {
        if method == Method::HEAD {
            return incoming.stamp(Request::new(operation, input));
        }
        input["size"] = json!(incoming.declared_length());
        let mut request = incoming.stamp(Request::new(operation, input));
        request.attachment = Some(incoming.into_stream());
        request
    }))
}

/// A `HEAD` changes nothing, so curl may leave the version out.
fn check_version(incoming: &Incoming) -> Result<(), Problem> {
    match incoming.header("tus-resumable") {
        Some(version) if version.trim() == TUS_VERSION => Ok(()),
        None if incoming.head.method == Method::HEAD => Ok(()),
        _ => Err(Problem::new(412, "precondition_failed", "Send Tus-Resumable: 1.0.0")),
    }
}

fn offset_of(incoming: &Incoming) -> Result<u64, Problem> {
    let media_type = incoming.header("content-type").unwrap_or_default();
    if !media_type.split(';').next().unwrap_or_default().trim().eq_ignore_ascii_case("application/offset+octet-stream")
    {
        return Err(Problem::new(415, "unsupported_media_type", "Send Content-Type: application/offset+octet-stream"));
    }
    let digits = incoming.header("upload-offset").filter(|text| text.bytes().all(|byte| byte.is_ascii_digit()));
    let offset = digits.and_then(|digits| digits.parse().ok());
    offset.ok_or_else(|| Problem::bad_request("invalid_offset", "Upload-Offset must be a number of bytes"))
}
