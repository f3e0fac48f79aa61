//! Reading a request: its client, its headers and its body.

use std::io;
use std::net::IpAddr;
use std::sync::Arc;

use bytes::Bytes;
use futures_util::StreamExt;
use http::request::Parts;
use http::{HeaderMap, Method};
use ipnet::IpNet;
use postern_kernel::{ByteStream, Host, Problem, Request, Result, Transfer};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::timeout;

use crate::Limits;
use crate::unread::{Unasked, Unread};
use crate::window::Uploads;

/// Bodies up to this size are bounded by the number of connections alone.
const SMALL_BODY: usize = 16 << 10;

fn too_large(limit: usize) -> Problem {
    Problem::too_large(format!("The body is larger than {limit} bytes"))
}

pub(crate) struct Shared {
    pub limits: Limits,
    pub body_budget: Arc<Semaphore>,
    pub uploads: Uploads,
}

pub struct Incoming {
    pub head: Parts,
    /// The peer, or the client that a trusted proxy speaks for.
    pub address: IpAddr,
    body: Unread,
    shared: Arc<Shared>,
    reserved: Option<OwnedSemaphorePermit>,
}

impl Incoming {
    pub(crate) fn new(
        request: http::Request<hyper::body::Incoming>,
        peer: IpAddr,
        shared: Arc<Shared>,
    ) -> (Self, Option<Unasked>) {
        let (head, body) = request.into_parts();
        let address = client_address(peer, &head.headers, &shared.limits.trusted_proxies);
        let (body, unasked) = Unread::new(&head, body);
        (Self { head, address, body, shared, reserved: None }, unasked)
    }

    /// A header's value, read as UTF-8 or, failing that, as the Latin-1 that some clients send.
    pub fn header(&self, name: &str) -> Option<String> {
        self.head.headers.get(name).map(|value| Self::text(value.as_bytes()))
    }

    pub fn text(bytes: &[u8]) -> String {
        std::str::from_utf8(bytes).map_or_else(|_| bytes.iter().map(|&byte| char::from(byte)).collect(), String::from)
    }

    /// Gives a kernel request this client's address and transfer conditions.
    pub fn stamp<H: Host>(&self, mut request: Request<H>) -> Request<H> {
        request.address = Some(self.address);
        request.transfer = Transfer {
            head: self.head.method == Method::HEAD,
            range: self.header("range"),
            if_range: self.header("if-range"),
            if_none_match: self.header("if-none-match"),
        };
        request.if_match = self.header("if-match");
        request
    }

    pub fn declared_length(&self) -> Option<u64> {
        self.body.declared_length()
    }

    pub(crate) fn check_declared_length(&self, limit: usize) -> Result<()> {
        if self.declared_length().is_some_and(|length| length > limit as u64) { Err(too_large(limit)) } else { Ok(()) }
    }

    /// The whole body. Its memory counts against the server's budget until `self` is dropped.
    pub async fn read(&mut self, limit: usize) -> Result<Bytes> {
        self.check_declared_length(limit)?;
        let patience = self.shared.limits.stall_timeout;
        let read = async {
            let mut whole = Vec::new();
            while let Some(chunk) = self.body.next().await {
                let chunk = chunk.map_err(|_| Problem::bad_request("incomplete_body", "The body broke off"))?;
                if whole.len() + chunk.len() > limit {
                    return Err(too_large(limit));
                }
                if whole.len() + chunk.len() > SMALL_BODY {
                    self.reserve(chunk.len())?;
                }
                whole.extend_from_slice(&chunk);
            }
            Ok(whole.into())
        };
        let too_slow = |_| Problem::new(408, "request_timeout", "The body came too slowly");
        timeout(patience, read).await.map_err(too_slow)?
    }

    fn reserve(&mut self, bytes: usize) -> Result<()> {
        let more = Arc::clone(&self.shared.body_budget).try_acquire_many_owned(bytes as u32);
        let more = more.map_err(|_| Problem::unavailable("overloaded", "Too many large requests at once"))?;
        match &mut self.reserved {
            Some(reserved) => reserved.merge(more),
            None => self.reserved = Some(more),
        }
        Ok(())
    }

    /// The body as it arrives. It fails if the client stalls.
    pub fn into_stream(self) -> ByteStream {
        let patience = self.shared.limits.stall_timeout;
        let start = (self.body, self.shared.uploads.begin());
        let chunks = futures_util::stream::unfold(start, move |(mut body, upload)| async move {
            let stalled = Some(Err(io::ErrorKind::TimedOut.into()));
            timeout(patience, body.next()).await.unwrap_or(stalled).map(|chunk| (chunk, (body, upload)))
        });
        chunks.boxed()
    }
}

/// Walks `X-Forwarded-For` from the right, for as long as the address at hand is a trusted proxy.
fn client_address(peer: IpAddr, headers: &HeaderMap, trusted: &[IpNet]) -> IpAddr {
    let mut address = peer.to_canonical();
    let lines = headers.get_all("x-forwarded-for").iter().rev();
    for hop in lines.flat_map(|line| line.as_bytes().rsplit(|&byte| byte == b',')) {
        let hop = String::from_utf8_lossy(hop.trim_ascii());
        match hop.parse::<IpAddr>().or_else(|_| hop.parse::<std::net::SocketAddr>().map(|it| it.ip())) {
            Ok(next) if trusted.iter().any(|net| net.contains(&address)) => address = next.to_canonical(),
            _ => break,
        }
    }
    address
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_trusted_proxies_name_the_client() {
        let mut headers = HeaderMap::new();
        headers.insert("x-forwarded-for", "192.0.2.1, 198.51.100.7, 127.0.0.2".parse().unwrap());
        let peer = "127.0.0.1".parse().unwrap();
        assert_eq!(client_address(peer, &headers, &[]), peer);
        assert_eq!(client_address(peer, &headers, &["127.0.0.0/8".parse().unwrap()]).to_string(), "198.51.100.7");
    }
}
