//! Reaching buckets, with the credentials, endpoint and client options of the usual `AWS_*` variables.

use std::fmt::Display;
use std::sync::Arc;
use std::time::Duration;

use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey as Key};
use object_store::path::Path;
use object_store::{BackoffConfig, ClientConfigKey, ClientOptions, ObjectStore, RetryConfig};

use crate::s3_http::Connector;
use crate::{Error, Result};

/// Splits `s3://bucket/key`. The key is literal, as in S3's own tools, and has no empty, `.` or `..` segment.
pub(crate) fn parse(url: &str) -> Option<(&str, Path)> {
    let rest = url.strip_prefix("s3://")?;
    let (bucket, key) = rest.split_once('/').unwrap_or((rest, ""));
    let named = !bucket.is_empty() && bucket.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-_".contains(&byte));
    (named && !key.starts_with('/')).then_some((bucket, Path::parse(key).ok()?))
}

pub(crate) fn connect(bucket: &str) -> Result<Arc<dyn ObjectStore>> {
    let unusable = |why: &dyn Display| Error::Setup(format!("cannot use the bucket {bucket}: {why}"));
    let builder = AmazonS3Builder::from_env().with_bucket_name(bucket);
    let endpoint = builder.get_config_value(&Key::S3Endpoint).or_else(|| builder.get_config_value(&Key::Endpoint));
    // object_store would panic at its first request.
    if endpoint.as_deref().is_some_and(|endpoint| !is_http_url(endpoint)) {
        return Err(unusable(&"AWS_ENDPOINT_URL must be an http:// or https:// URL"));
    }
    let plain = endpoint.is_some_and(|endpoint| endpoint.starts_with("http://"));
    let client = client_options(plain);
    if plain && !is_on(client.get_config_value(&ClientConfigKey::AllowHttp)) {
        return Err(unusable(&"the endpoint is http://, which AWS_ALLOW_HTTP forbids"));
    }
    let read_timeout = client.get_config_value(&ClientConfigKey::ReadTimeout).unwrap_or_default();
    let connector = Connector {
        region: builder.get_config_value(&Key::Region).unwrap_or_else(|| "us-east-1".into()),
        read_timeout: humantime::parse_duration(&read_timeout)
            .map_err(|_| unusable(&"AWS_READ_TIMEOUT must be a duration such as 30s"))?,
        signs_requests: !is_on(builder.get_config_value(&Key::SkipSignature)),
    };
    // Long enough to try a large part again, and too short to sit through a second silence.
    let retry =
        RetryConfig { backoff: BackoffConfig::default(), max_retries: 4, retry_timeout: Duration::from_secs(25) };
    let builder = builder.with_client_options(client).with_http_connector(connector).with_retry(retry);
    // Files are deleted one by one, which every S3-compatible server can do.
    Ok(Arc::new(builder.with_disable_bulk_delete(true).build().map_err(|error| unusable(&error))?))
}

/// Our defaults, under whatever the environment sets.
fn client_options(plain_endpoint: bool) -> ClientOptions {
    let defaults = ClientOptions::new()
        .with_allow_http(plain_endpoint)
        .with_connect_timeout(Duration::from_secs(3))
        // A download lasts as long as its slowest reader needs, so only silence is a failure.
        .with_timeout_disabled()
        .with_read_timeout(Duration::from_secs(30));
    let given = std::env::vars_os().filter_map(|(name, value)| {
        let key: ClientConfigKey = name.to_str()?.strip_prefix("AWS_")?.to_ascii_lowercase().parse().ok()?;
        Some((key, value.into_string().ok().filter(|value| !value.is_empty())?))
    });
    given.fold(defaults, |options, (key, value)| options.with_config(key, value))
}

fn is_http_url(text: &str) -> bool {
    let has_scheme = url::Url::parse(text).is_ok_and(|url| ["http", "https"].contains(&url.scheme()));
    has_scheme && text.parse::<http::Uri>().is_ok()
}

/// As object_store reads a flag.
fn is_on(flag: Option<String>) -> bool {
    flag.is_some_and(|flag| ["1", "true", "on", "yes", "y"].contains(&flag.to_ascii_lowercase().as_str()))
}
