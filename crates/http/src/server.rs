//! Accepting connections, and letting them go.

use std::convert::Infallible;
use std::io::Write;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use http::StatusCode;
use http::header::CONTENT_LENGTH;
use hyper::service::service_fn;
use hyper_util::rt::{TokioExecutor, TokioIo};
use hyper_util::server::conn::auto::Builder;
use ipnet::IpNet;
use postern_kernel::Problem;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use crate::connection::{Activity, WatchedSocket};
use crate::incoming::Shared;
use crate::unread::Unasked;
use crate::window::Uploads;
use crate::{Body, Incoming, Service, Tls, respond};

const CONNECTION_BUFFER: usize = 64 << 10;
const STREAMS_PER_CONNECTION: u32 = 128;
/// Requests that may be cancelled before the server has taken them up. A zoom step cancels a screen of tiles, and after
/// a pause on the line several steps arrive at once. More is a flood, and ends the connection.
const CANCELLED_AT_ONCE: usize = 4 * STREAMS_PER_CONNECTION as usize;
/// After the signal to stop, how long an open connection may still bring a request. One may be on its way already,
/// and a proxy does not repeat a POST that it has sent.
const LAST_CALL: Duration = Duration::from_millis(500);
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(10);

#[derive(Debug, Clone)]
pub struct Limits {
    /// Further connections get a 503.
    pub connections: usize,
    /// For a connection between requests, or still sending its headers.
    pub idle_timeout: Duration,
    /// For a whole JSON body, and for each chunk of an upload or a response.
    pub stall_timeout: Duration,
    /// How long requests may go on after the signal to stop.
    pub drain_timeout: Duration,
    /// Memory for all large JSON bodies together.
    pub buffered_body_bytes: usize,
    /// Peers whose `X-Forwarded-For` is believed.
    pub trusted_proxies: Vec<IpNet>,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            connections: 10_000,
            idle_timeout: Duration::from_secs(30),
            stall_timeout: Duration::from_secs(30),
            drain_timeout: Duration::from_secs(20),
            buffered_body_bytes: 64 << 20,
            trusted_proxies: Vec::new(),
        }
    }
}

/// Serves until `stop` is cancelled, then finishes the requests under way.
pub async fn serve(listener: TcpListener, service: impl Service, limits: Limits, stop: CancellationToken) {
    accept(listener, None, service, limits, stop).await;
}

/// As [`serve`], over TLS. A connection counts from before its handshake, and one too many is closed unanswered.
pub async fn serve_tls(
    listener: TcpListener,
    tls: Tls,
    service: impl Service,
    limits: Limits,
    stop: CancellationToken,
) {
    accept(listener, Some(Arc::new(tls)), service, limits, stop).await;
}

async fn accept(
    listener: TcpListener,
    tls: Option<Arc<Tls>>,
    service: impl Service,
    limits: Limits,
    stop: CancellationToken,
) {
    let body_budget = Arc::new(Semaphore::new(limits.buffered_body_bytes));
    let shared = Arc::new(Shared { limits, body_budget, uploads: Uploads::default() });
    let (service, connections) = (Arc::new(service), TaskTracker::new());
    let take = |socket, peer: SocketAddr| {
        if connections.len() < shared.limits.connections {
            let (service, shared) = (Arc::clone(&service), Arc::clone(&shared));
            connections.spawn(greet(socket, peer.ip(), tls.clone(), service, shared, stop.child_token()));
        } else if tls.is_none() {
            turn_away(socket);
        }
    };
    while let Some(accepted) = stop.run_until_cancelled(listener.accept()).await {
        match accepted {
            Ok((socket, peer)) => take(socket, peer),
            Err(error) => {
                tracing::warn!(%error, "cannot accept a connection");
                tokio::time::sleep(Duration::from_millis(100)).await;
            }
        }
    }
    close(listener, shared.limits.connections).for_each(|(socket, peer)| take(socket, peer));
    connections.close();
    if tokio::time::timeout(shared.limits.drain_timeout, connections.wait()).await.is_err() {
        tracing::warn!(connections = connections.len(), "stopping with requests under way");
    }
}

/// Returns the connections that were waiting to be accepted, which closing would reset.
fn close(listener: TcpListener, most: usize) -> impl Iterator<Item = (TcpStream, SocketAddr)> {
    let listener = listener.into_std();
    let waiting: Vec<_> = std::iter::from_fn(|| listener.as_ref().ok()?.accept().ok()).take(most).collect();
    waiting.into_iter().filter_map(|(socket, peer)| {
        socket.set_nonblocking(true).ok()?;
        Some((TcpStream::from_std(socket).ok()?, peer))
    })
}

fn turn_away(socket: TcpStream) {
    let body = Problem::unavailable("overloaded", "Too many connections").document("").to_string();
    let head = "HTTP/1.1 503 Service Unavailable\r\ncontent-type: application/problem+json\r\nretry-after: 2";
    let refusal = format!("{head}\r\nconnection: close\r\ncontent-length: {}\r\n\r\n{body}", body.len());
    // At best effort: a new socket has room for this much.
    let _ = socket.into_std().and_then(|mut socket| socket.write_all(refusal.as_bytes()));
}

async fn greet(
    socket: TcpStream,
    peer: IpAddr,
    tls: Option<Arc<Tls>>,
    service: Arc<impl Service>,
    shared: Arc<Shared>,
    stop: CancellationToken,
) {
    let _ = socket.set_nodelay(true);
    let activity = Arc::new(Activity::default());
    let socket = WatchedSocket::new(socket, Arc::clone(&activity));
    let Some(tls) = tls else { return converse(socket, activity, peer, service, shared, stop).await };
    // Boxed, as is what follows, so that a plain connection does not carry their size.
    let handshake =
        tokio::time::timeout(HANDSHAKE_TIMEOUT.min(shared.limits.idle_timeout), Box::pin(tls.accept(socket)));
    let last_call = async {
        stop.cancelled().await;
        tokio::time::sleep(LAST_CALL).await;
    };
    let stream = tokio::select! {
        shaken = handshake => shaken.ok().and_then(Result::ok).flatten(),
        () = last_call => None,
    };
    if let Some(stream) = stream {
        Box::pin(converse(stream, activity, peer, service, shared, stop)).await;
    }
}

async fn converse(
    socket: impl AsyncRead + AsyncWrite + Send + Unpin + 'static,
    activity: Arc<Activity>,
    peer: IpAddr,
    service: Arc<impl Service>,
    shared: Arc<Shared>,
    stop: CancellationToken,
) {
    let answer = service_fn(|request: http::Request<_>| {
        let (service, busy) = (Arc::clone(&service), activity.handle());
        let head_only = request.method() == http::Method::HEAD;
        let (stop, is_http1) = (stop.clone(), request.version() < http::Version::HTTP_2);
        let (request, unasked) = Incoming::new(request, peer, Arc::clone(&shared));
        async move {
            let mut response = service.respond(request).await;
            respond::add_standing_headers(&mut response);
            // A client that was not asked for its body may or may not send it, so no request can follow.
            let body_declined = unasked.is_some_and(Unasked::decline);
            if is_http1 && (body_declined || stop.is_cancelled()) {
                respond::set(&mut response, "connection", "close");
            }
            if head_only {
                let length = response.body().remaining();
                response.headers_mut().insert(CONTENT_LENGTH, length.into());
                *response.body_mut() = Body::empty();
            }
            // A cache may take the length on a 304 for that of its stored copy, and a 204 must have none.
            if matches!(response.status(), StatusCode::NO_CONTENT | StatusCode::NOT_MODIFIED) {
                response.headers_mut().remove(CONTENT_LENGTH);
            }
            response.body_mut().busy = Some(busy.now_sending());
            Ok::<_, Infallible>(response)
        }
    });
    let mut builder = Builder::new(TokioExecutor::new());
    builder.http1().max_buf_size(CONNECTION_BUFFER).header_read_timeout(None);
    let window = shared.uploads.window_for_new_connection();
    builder
        .http2()
        .max_concurrent_streams(STREAMS_PER_CONNECTION)
        .max_pending_accept_reset_streams(CANCELLED_AT_ONCE)
        .initial_connection_window_size(window)
        .initial_stream_window_size(window)
        .max_send_buf_size(CONNECTION_BUFFER);
    let mut connection = std::pin::pin!(builder.serve_connection(TokioIo::new(socket), answer));
    let served = async {
        if stop.run_until_cancelled(connection.as_mut()).await.is_none()
            && tokio::time::timeout(LAST_CALL, connection.as_mut()).await.is_err()
        {
            connection.as_mut().graceful_shutdown();
            let _ = connection.await;
        }
    };
    tokio::select! {
        biased;
        () = served => {}
        () = activity.expired(shared.limits.idle_timeout, shared.limits.stall_timeout) => {}
    }
}
