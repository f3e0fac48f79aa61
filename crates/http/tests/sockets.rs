//! What a client sees on the wire.

use std::net::SocketAddr;
use std::time::Duration;

use bytes::Bytes;
use futures_util::{StreamExt, stream};
use postern_http::{Body, HttpResponse, Incoming, Limits, Service, respond};
use postern_kernel::{Problem, RawBody};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{Instant, sleep, sleep_until, timeout};
use tokio_util::sync::CancellationToken;

const CHUNK: usize = 64 << 10;
/// More than the kernel's buffers hold.
const LARGE: usize = 48 << 20;
/// A tenth of the default.
const STALL: Duration = Duration::from_secs(3);
const PATIENCE: Duration = Duration::from_secs(60);

struct Routes;

impl Service for Routes {
    async fn respond(&self, mut request: Incoming) -> HttpResponse {
        match request.head.uri.path() {
            "/large" => {
                let chunks = stream::repeat(Bytes::from(vec![7; CHUNK])).take(LARGE / CHUNK).map(Ok).boxed();
                respond::content(200, "application/octet-stream", RawBody::Stream { length: LARGE as u64, chunks })
            }
            "/unchanged" => respond::content(304, "text/plain", Body::empty()),
            "/empty" => respond::content(200, "text/plain", Body::empty()),
            "/echo" => respond::content(200, "text/plain", request.read(1000).await.unwrap()),
            _ => {
                // As a real call does, which lets go of the body and then writes its audit record.
                drop(request);
                sleep(Duration::from_millis(100)).await;
                respond::refusal(Problem::new(403, "refused", "Not for you"))
            }
        }
    }
}

async fn start() -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    let limits = Limits { stall_timeout: STALL, ..Limits::default() };
    tokio::spawn(postern_http::serve(listener, Routes, limits, CancellationToken::new()));
    address
}

async fn send(server: SocketAddr, request: &str, headers: &str) -> TcpStream {
    let mut socket = TcpStream::connect(server).await.unwrap();
    socket.write_all(format!("{request} HTTP/1.1\r\nhost: example.org\r\n{headers}\r\n").as_bytes()).await.unwrap();
    socket
}

async fn next_head(socket: &mut TcpStream) -> String {
    let mut head = String::new();
    while !head.ends_with("\r\n\r\n") {
        head.push(timeout(PATIENCE, socket.read_u8()).await.unwrap().unwrap().into());
    }
    head
}

/// Everything until the server closes.
async fn rest(socket: &mut TcpStream) -> Vec<u8> {
    let mut bytes = Vec::new();
    timeout(PATIENCE, socket.read_to_end(&mut bytes)).await.unwrap().unwrap();
    bytes
}

#[tokio::test]
async fn a_slow_reader_gets_the_whole_body_and_a_stalled_one_is_dropped() {
    let server = start().await;
    let mut slow = send(server, "GET /large", "connection: close\r\n").await;
    let mut stalled = send(server, "GET /large", "connection: close\r\n").await;
    next_head(&mut slow).await;
    next_head(&mut stalled).await;

    // 250 kB/s is to this timeout what 25 kB/s is to the default.
    let (mut piece, started) = ([0; 25_000], Instant::now());
    let pieces = 3 * STALL.as_millis() as u32 / 100;
    for number in 0..pieces {
        sleep_until(started + Duration::from_millis(100) * number).await;
        slow.read_exact(&mut piece).await.unwrap();
    }
    assert!(rest(&mut stalled).await.len() < LARGE);
    assert_eq!(pieces as usize * piece.len() + rest(&mut slow).await.len(), LARGE);
}

#[tokio::test]
async fn a_refusal_comes_without_100_continue_and_ends_the_connection() {
    let mut socket = send(start().await, "PUT /refused", "expect: 100-Continue\r\ncontent-length: 5\r\n").await;
    let head = next_head(&mut socket).await;
    assert!(head.starts_with("HTTP/1.1 403") && head.contains("connection: close"), "{head}");
    let problem: serde_json::Value = serde_json::from_slice(&rest(&mut socket).await).unwrap();
    assert_eq!(problem["code"], "refused");
}

#[tokio::test]
async fn a_client_that_does_not_wait_for_100_continue_still_reads_its_refusal() {
    let length = 8 << 20;
    let headers = format!("expect: 100-continue\r\ncontent-length: {length}\r\n");
    let mut socket = send(start().await, "PUT /refused", &headers).await;
    socket.write_all(&vec![7; length]).await.unwrap();
    let head = next_head(&mut socket).await;
    assert!(head.starts_with("HTTP/1.1 403"), "{head}");
}

#[tokio::test]
async fn a_body_that_is_wanted_gets_100_continue() {
    let mut socket = send(start().await, "PUT /echo", "expect: 100-continue\r\ncontent-length: 5\r\n").await;
    assert_eq!(next_head(&mut socket).await, "HTTP/1.1 100 Continue\r\n\r\n");
    socket.write_all(b"words").await.unwrap();
    let head = next_head(&mut socket).await;
    assert!(head.starts_with("HTTP/1.1 200") && !head.contains("connection: close"), "{head}");
}

#[tokio::test]
async fn a_304_has_no_content_length() {
    let server = start().await;
    for method in ["GET", "HEAD"] {
        let head = next_head(&mut send(server, &format!("{method} /unchanged"), "").await).await;
        assert!(head.starts_with("HTTP/1.1 304") && !head.contains("content-length"), "{method}: {head}");
        let head = next_head(&mut send(server, &format!("{method} /empty"), "").await).await;
        assert!(head.contains("content-length: 0\r\n"), "{method}: {head}");
    }
}
