//! Reaching buckets, with the credentials and endpoint of the usual `AWS_*` variables.

use std::sync::Arc;
use std::time::Duration;

use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey as Key};
use object_store::path::Path;
use object_store::{BackoffConfig, ClientOptions, ObjectStore, RetryConfig};

use crate::{Error, Result};

/// Splits `s3://bucket/key`. The key is literal, as in S3's own tools, and has no empty, `.` or `..` segment.
pub(crate) fn parse(url: &str) -> Option<(&str, Path)> {
    let rest = url.strip_prefix("s3://")?;
    let (bucket, key) = rest.split_once('/').unwrap_or((rest, ""));
    let named = !bucket.is_empty() && bucket.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-_".contains(&byte));
    (named && !key.starts_with('/')).then_some((bucket, Path::parse(key).ok()?))
}

pub(crate) fn connect(bucket: &str) -> Result<Arc<dyn ObjectStore>> {
    let builder = AmazonS3Builder::from_env().with_bucket_name(bucket);
    let endpoint = builder.get_config_value(&Key::S3Endpoint).or_else(|| builder.get_config_value(&Key::Endpoint));
    let client = ClientOptions::new()
        .with_allow_http(endpoint.is_some_and(|endpoint| endpoint.starts_with("http://")))
        .with_connect_timeout(Duration::from_secs(3))
        // A download lasts as long as its slowest reader needs, so only silence is a failure.
        .with_timeout_disabled()
        .with_read_timeout(Duration::from_secs(30));
    // Long enough to try a large part again, and too short to sit through a second silence.
    let retry =
        RetryConfig { backoff: BackoffConfig::default(), max_retries: 4, retry_timeout: Duration::from_secs(25) };
    // Files are deleted one by one, which every S3-compatible server can do.
    let store = builder.with_disable_bulk_delete(true).with_client_options(client).with_retry(retry).build();
    Ok(Arc::new(store.map_err(|error| Error::Setup(format!("cannot use the bucket {bucket}: {error}")))?))
}
