//! Hands one signed event to an endpoint, if its address is allowed. No error holds the URL or a header's value.

mod address;
mod signature;

use std::collections::BTreeMap;
use std::net::{IpAddr, ToSocketAddrs};
use std::sync::Arc;
use std::time::{Duration, UNIX_EPOCH};

pub use ipnet::IpNet;
use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use reqwest::header::{HeaderName, HeaderValue, RETRY_AFTER};
use tokio::sync::{OnceCell, Semaphore};
use url::{Host, Url};

pub use crate::signature::secret_text;

const PATIENCE: Duration = Duration::from_secs(15);
const NOT_ALLOWED: &str =
    "The endpoint's address is not public, and POSTERN_WEBHOOK_NETWORKS does not list its network";
/// Those that say what the body is, or how it travels.
const OWN_HEADERS: [&str; 11] = [
    "connection",
    "content-encoding",
    "content-length",
    "content-type",
    "expect",
    "host",
    "keep-alive",
    "te",
    "trailer",
    "transfer-encoding",
    "upgrade",
];

pub struct Message<'a> {
    pub url: &'a str,
    pub headers: &'a BTreeMap<String, String>,
    pub key: &'a [u8],
    /// The same on every attempt, so that a receiver can drop repeats.
    pub id: &'a str,
    /// Of this attempt, in seconds.
    pub timestamp: i64,
    pub body: &'a str,
}

pub struct Outcome {
    /// None if there was no answer.
    pub status: Option<u16>,
    /// None if it was delivered.
    pub error: Option<String>,
    /// How long the endpoint asks to be left alone.
    pub retry_after: Option<Duration>,
}

pub struct Sender {
    networks: Arc<[IpNet]>,
    client: OnceCell<reqwest::Client>,
}

impl Sender {
    /// `networks` are allowed although they are not public.
    pub fn new(networks: &[IpNet]) -> Self {
        Self { networks: networks.into(), client: OnceCell::new() }
    }

    /// All that can be told without looking a name up. The error is a sentence for whoever typed it.
    pub fn check_url(&self, text: &str) -> Result<Url, &'static str> {
        let url = Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
        let url = url.ok_or("Must be an http or https URL")?;
        if !url.username().is_empty() || url.password().is_some() {
            return Err("Must hold no user or password. Put those in headers, which are stored sealed");
        }
        let address: IpAddr = match url.host() {
            Some(Host::Ipv4(address)) => address.into(),
            Some(Host::Ipv6(address)) => address.into(),
            _ => return Ok(url),
        };
        if address::is_allowed(address, &self.networks) { Ok(url) } else { Err(NOT_ALLOWED) }
    }

    pub async fn send(&self, message: Message<'_>) -> Outcome {
        let sent_at = message.timestamp;
        let response = match self.post(message).await {
            Ok(response) => response,
            Err(cause) => return Outcome { status: None, error: Some(cause), retry_after: None },
        };
        let status = response.status().as_u16();
        let error = match status {
            200..300 => None,
            300..400 => Some(format!("The endpoint answered {status}, and redirects are not followed")),
            _ => Some(format!("The endpoint answered {status}")),
        };
        let retry_after = response.headers().get(RETRY_AFTER).and_then(|value| wait(value.to_str().ok()?, sent_at));
        Outcome { status: Some(status), error, retry_after }
    }

    async fn post(
        &self,
        Message { url, headers, key, id, timestamp, body }: Message<'_>,
    ) -> Result<reqwest::Response, String> {
        let url = self.check_url(url)?;
        let client = self.client.get_or_try_init(async || self.new_client()).await.map_err(cause)?;
        let request = headers.iter().fold(client.post(url), |request, (name, value)| request.header(name, value));
        let request = request
            .header("content-type", "application/json")
            .header("webhook-id", id)
            .header("webhook-timestamp", timestamp)
            .header("webhook-signature", signature::sign(key, id, timestamp, body));
        request.body(body.to_owned()).send().await.map_err(cause)
    }

    /// A proxy, a redirect or a connection that was kept would each get round the rule on addresses.
    fn new_client(&self) -> reqwest::Result<reqwest::Client> {
        reqwest::Client::builder()
            .no_proxy()
            .redirect(reqwest::redirect::Policy::none())
            .pool_max_idle_per_host(0)
            .http1_only()
            .dns_resolver(AllowedOnly(Arc::clone(&self.networks)))
            .timeout(PATIENCE)
            .user_agent("Postern")
            .build()
    }
}

/// The error is a sentence for whoever typed it.
pub fn check_header(name: &str, value: &str) -> Result<(), &'static str> {
    let name = HeaderName::try_from(name).map_err(|_| "Not the name of a header")?;
    if OWN_HEADERS.contains(&name.as_str()) || name.as_str().starts_with("webhook-") {
        return Err("This header cannot be set");
    }
    HeaderValue::try_from(value).map(drop).map_err(|_| "A header's value is one line with no control characters")
}

/// From a `Retry-After`, which is a number of seconds or a date. `now` is in seconds since 1970.
fn wait(text: &str, now: i64) -> Option<Duration> {
    if !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit()) {
        return Some(text.parse().map_or(Duration::MAX, Duration::from_secs));
    }
    let until = httpdate::parse_http_date(text).ok()?.duration_since(UNIX_EPOCH).ok()?;
    until.checked_sub(Duration::from_secs(now.try_into().ok()?))
}

fn cause(error: reqwest::Error) -> String {
    if error.is_timeout() {
        return format!("The endpoint did not answer within {} s", PATIENCE.as_secs());
    }
    let error = error.without_url();
    let deepest = std::iter::successors(Some(&error as &dyn std::error::Error), |error| error.source()).last();
    match deepest.map(ToString::to_string).unwrap_or_default() {
        cause if cause == NOT_ALLOWED => cause,
        cause => format!("The endpoint could not be reached: {}", String::from_iter(cause.chars().take(200))),
    }
}

/// The connection goes to the very addresses that were checked, so a name cannot change in between.
struct AllowedOnly(Arc<[IpNet]>);

impl Resolve for AllowedOnly {
    fn resolve(&self, name: Name) -> Resolving {
        let networks = Arc::clone(&self.0);
        Box::pin(async move {
            // A look-up holds a thread even after its delivery has timed out, and calls need those threads too.
            static LOOKUPS: Semaphore = Semaphore::const_new(256);
            let turn = LOOKUPS.acquire().await?;
            let found = tokio::task::spawn_blocking(move || ((name.as_str(), 0).to_socket_addrs(), turn).0).await??;
            let allowed: Vec<_> = found.filter(|found| address::is_allowed(found.ip(), &networks)).collect();
            if allowed.is_empty() { Err(NOT_ALLOWED.into()) } else { Ok(Box::new(allowed.into_iter()) as Addrs) }
        })
    }
}
