//! Buckets that refuse, limit writes, or lie behind a slow line or a proxy.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use bytes::Bytes;
use futures_util::{StreamExt, stream};
use parking_lot::Mutex;
use postern_kernel::Problem;
use postern_store::{Blob, Blobs, Error, Result};

use crate::rig::bucket::{Request, response, run_against, serve, stored};
use crate::rig::is_child;

const OWN: &str = "s3://hidden-bucket/hidden-prefix";

fn blob(location: &str) -> Blob {
    Blob { location: location.into(), size: 5, etag: None }
}

async fn put(location: &str, size: usize) -> Result<()> {
    let chunks = stream::iter([Ok(Bytes::from(vec![7; size]))]).boxed();
    Blobs::open(OWN).unwrap().put(location, size as u64, chunks).await
}

#[track_caller]
fn assert_shown_as<T>(outcome: Result<T>, status: u16, code: &str) {
    let problem = Problem::from(outcome.err().unwrap());
    assert_eq!((problem.status(), problem.code()), (status, code), "{:?}", problem.cause());
    assert!(!problem.document("id").to_string().contains("hidden"));
    assert!(!problem.cause().unwrap().contains("s3cret"));
}

/// The key is the status and S3's error code to answer with.
fn refuse(request: &Request) -> Option<String> {
    let key = request.target.split('?').next().unwrap().rsplit('/').next().unwrap();
    let (status, code) = key.split_once('-').unwrap();
    let (region, message) = match code {
        "PermanentRedirect" | "AuthorizationHeaderMalformed" => ("eu-west-1", "the region is wrong"),
        _ => ("us-east-1", "no"),
    };
    let body = format!("<Error><Code>{code}</Code><Message>{message}</Message><Key>{}</Key></Error>", request.target);
    let body = if request.method == "HEAD" { "" } else { &body };
    response(status.parse().unwrap(), &format!("x-amz-bucket-region: {region}\r\n"), body)
}

#[tokio::test]
async fn a_refusal_names_its_cause_and_no_path() {
    if !is_child() {
        return run_against(&serve(Duration::ZERO, refuse).await, &[]).await;
    }
    let blobs = Blobs::open(OWN).unwrap();
    let source = |key: &str| format!("s3://hidden-source/{key}");
    for (key, own_code, source_status, source_code) in [
        ("301-PermanentRedirect", "storage_wrong_region", 409, "source_wrong_region"),
        ("400-AuthorizationHeaderMalformed", "storage_wrong_region", 409, "source_wrong_region"),
        ("403-AccessDenied", "storage_denied", 409, "source_denied"),
        ("403-InvalidObjectState", "storage_archived", 409, "source_archived"),
        ("404-NoSuchBucket", "storage_missing", 409, "source_missing"),
        ("403-InvalidAccessKeyId", "storage_misconfigured", 503, "storage_misconfigured"),
        ("400-ExpiredToken", "storage_misconfigured", 503, "storage_misconfigured"),
        ("403-RequestTimeTooSkewed", "storage_misconfigured", 503, "storage_misconfigured"),
        ("400-RequestTimeout", "storage_unavailable", 503, "storage_unavailable"),
    ] {
        assert_shown_as(blobs.stream(&blob(key), 0..5).await, 503, own_code);
        assert_shown_as(put(key, 5).await, 503, own_code);
        assert_shown_as(put(key, 6 << 20).await, 503, own_code);
        assert_shown_as(blobs.read_ranges(&blob(&source(key)), &[0..1, 3..5]).await, source_status, source_code);
    }
    assert_shown_as(blobs.stream(&blob(&source("404-NoSuchKey")), 0..5).await, 409, "source_missing");

    // The answer to a HEAD has no error document.
    assert_shown_as(blobs.describe(&source("301-PermanentRedirect")).await, 409, "source_wrong_region");
    assert_shown_as(blobs.describe(&source("400-AuthorizationHeaderMalformed")).await, 409, "source_wrong_region");
    assert_shown_as(blobs.describe(&source("403-AccessDenied")).await, 409, "source_denied");
    assert!(matches!(blobs.describe(&source("404-NoSuchKey")).await, Err(Error::BlobMissing(_))));
}

#[tokio::test]
async fn a_file_of_our_own_that_is_not_in_the_bucket_is_missing() {
    if !is_child() {
        return run_against(&serve(Duration::ZERO, refuse).await, &[]).await;
    }
    let (blobs, lost) = (Blobs::open(OWN).unwrap(), blob("404-NoSuchKey"));
    assert!(matches!(blobs.stream(&lost, 0..5).await, Err(Error::BlobMissing(_))));
    assert!(matches!(blobs.read_ranges(&lost, &[0..1, 3..5]).await, Err(Error::BlobMissing(_))));
    blobs.delete(&lost.location).await.unwrap();
}

#[tokio::test]
async fn no_key_is_probed_twice_in_a_second() {
    if is_child() {
        let instance = async || {
            let blobs = Blobs::open(OWN).unwrap();
            for _ in 0..3 {
                blobs.probe().await.unwrap();
            }
        };
        tokio::join!(instance(), instance());
        return;
    }
    let written = Arc::new(Mutex::new(HashMap::new()));
    let seen = Arc::clone(&written);
    let limit = move |request: &Request| match written.lock().insert(request.target.clone(), Instant::now()) {
        // Not the 429 of the real ones, which a retry would hide.
        Some(last) if last.elapsed() < Duration::from_secs(1) => response(400, "", ""),
        _ => stored(),
    };
    run_against(&serve(Duration::ZERO, limit).await, &[]).await;
    assert_eq!(seen.lock().len(), 2);
}

#[tokio::test]
async fn a_part_may_take_longer_to_send_than_the_read_timeout() {
    if is_child() {
        return put("slow", 6 << 20).await.unwrap();
    }
    let parts = Arc::new(Mutex::new(Vec::new()));
    let seen = Arc::clone(&parts);
    let answer = move |request: &Request| {
        if request.method == "PUT" {
            parts.lock().push(request.length);
            return stored();
        }
        response(200, "", "<Result><UploadId>a</UploadId><ETag>a</ETag></Result>")
    };
    // The first part takes four seconds.
    run_against(&serve(Duration::from_millis(50), answer).await, &[("AWS_READ_TIMEOUT", "2s")]).await;
    seen.lock().sort_unstable();
    assert_eq!(*seen.lock(), [1 << 20, 5 << 20]);
}

#[tokio::test]
async fn silence_lasts_as_long_as_the_environment_says() {
    if is_child() {
        assert_shown_as(put("a", 5).await, 503, "storage_unavailable");
        return assert_shown_as(Blobs::open(OWN).unwrap().stream(&blob("a"), 0..5).await, 503, "storage_unavailable");
    }
    for variable in ["AWS_READ_TIMEOUT", "AWS_TIMEOUT"] {
        let methods = Arc::new(Mutex::new(Vec::new()));
        let seen = Arc::clone(&methods);
        let silent = move |request: &Request| {
            methods.lock().push(request.method.clone());
            None
        };
        run_against(&serve(Duration::ZERO, silent).await, &[(variable, "500ms")]).await;
        // After the default 30 s there would be no time for a second try.
        for method in ["PUT", "GET"] {
            assert!(seen.lock().iter().filter(|seen| *seen == method).count() > 1, "{variable} {method}");
        }
    }
}

#[tokio::test]
async fn requests_go_through_the_proxy_of_the_environment() {
    if is_child() {
        put("a", 5).await.unwrap();
        return Blobs::open(OWN).unwrap().delete("a").await.unwrap();
    }
    let endpoint = serve(Duration::ZERO, |_| response(403, "", "")).await;
    let proxy = serve(Duration::ZERO, |_| stored()).await;
    run_against(&endpoint, &[("AWS_PROXY_URL", &proxy), ("AWS_CONNECT_TIMEOUT", "")]).await;
}

#[tokio::test]
async fn a_setting_that_cannot_work_is_named_without_its_secret() {
    if is_child() {
        let Err(Error::Setup(message)) = Blobs::open(OWN) else { panic!("it is accepted") };
        assert!(message.contains(&std::env::var("EXPECTED").unwrap()) && !message.contains("s3cret"), "{message}");
        let folder = tempfile::tempdir().unwrap();
        let on_disk = Blobs::in_folder(folder.path().into()).unwrap();
        return assert_shown_as(on_disk.describe("s3://hidden-source/a").await, 503, "storage_misconfigured");
    }
    let endpoint = serve(Duration::ZERO, |_| stored()).await;
    for (name, value, expected) in [
        ("AWS_ALLOW_HTTP", "false", "AWS_ALLOW_HTTP"),
        ("AWS_READ_TIMEOUT", "soon", "AWS_READ_TIMEOUT"),
        ("AWS_CONNECT_TIMEOUT", "soon", "soon"),
        ("AWS_ENDPOINT_URL", "127.0.0.1:1", "AWS_ENDPOINT_URL"),
        ("AWS_PROXY_URL", "http://user:s3cret@127.0.0.1:port", "cannot use the bucket"),
    ] {
        run_against(&endpoint, &[(name, value), ("EXPECTED", expected)]).await;
    }
}
