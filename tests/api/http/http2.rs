//! HTTP/2's limits, with frames written by hand, since no client library sends a burst on demand.

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use crate::harness::*;

const HEADERS: u8 = 1;
const RST_STREAM: u8 = 3;
const SETTINGS: u8 = 4;
const GOAWAY: u8 = 7;
const WINDOW_UPDATE: u8 = 8;
const FIRST_WINDOW: u32 = 65_535;

fn frame(kind: u8, flags: u8, stream: u32, payload: &[u8]) -> Vec<u8> {
    [&(payload.len() as u32).to_be_bytes()[1..], &[kind, flags], &stream.to_be_bytes(), payload].concat()
}

/// `GET http://a/healthz`, which is the whole of its stream.
fn request(stream: u32) -> Vec<u8> {
    frame(HEADERS, 0b101, stream, b"\x82\x86\x01\x01a\x04\x08/healthz")
}

struct Connection(TcpStream);

impl Connection {
    async fn open(service: &Service, frames: &[u8]) -> Self {
        let mut socket = TcpStream::connect(service.admin.base_url.trim_start_matches("http://")).await.unwrap();
        let preface = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";
        socket.write_all(&[preface, &frame(SETTINGS, 0, 0, &[])[..], frames].concat()).await.unwrap();
        Self(socket)
    }

    /// The payload of the next such frame, unless the connection is ended first.
    async fn wait_for(&mut self, kind: u8, stream: u32) -> Option<Vec<u8>> {
        loop {
            let mut head = [0; 9];
            self.0.read_exact(&mut head).await.ok().filter(|_| head[3] != GOAWAY)?;
            let mut payload = vec![0; u32::from_be_bytes([0, head[0], head[1], head[2]]) as usize];
            self.0.read_exact(&mut payload).await.ok()?;
            if head[3] == kind && head[5..] == stream.to_be_bytes() {
                return Some(payload);
            }
        }
    }
}

async fn outlives_cancelling(service: &Service, count: u32) -> bool {
    let cancelled = |stream| [request(stream), frame(RST_STREAM, 0, stream, &8u32.to_be_bytes())].concat();
    let last = 2 * count + 1;
    let frames = Vec::from_iter((1..last).step_by(2).flat_map(cancelled).chain(request(last)));
    Connection::open(service, &frames).await.wait_for(HEADERS, last).await.is_some()
}

#[tokio::test]
async fn a_burst_of_cancelled_requests_is_borne_and_a_flood_is_not() {
    let service = Service::start().await;
    assert!(outlives_cancelling(&service, 400).await);
    assert!(!outlives_cancelling(&service, 1500).await);
}

/// The smaller of a new connection's window and that of its streams.
async fn window(service: &Service) -> u32 {
    let number = |bytes: &[u8]| u32::from_be_bytes(bytes.try_into().unwrap());
    let mut connection = Connection::open(service, &[]).await;
    let settings = connection.wait_for(SETTINGS, 0).await.unwrap();
    let of_streams = settings.chunks(6).find_map(|setting| setting.strip_prefix(&[0, 4])).unwrap();
    number(of_streams).min(FIRST_WINDOW + number(&connection.wait_for(WINDOW_UPDATE, 0).await.unwrap()))
}

#[tokio::test]
async fn the_window_is_wide_unless_many_uploads_are_under_way() {
    let service = Service::start().await;
    assert_eq!(window(&service).await, 4 << 20);
    let upload = service.admin.op("uploads.initiate", service.in_project(json!({}))).await;
    let mut unfinished = Vec::new();
    for number in 0..16 {
        let file = json!({"upload_id": upload["id"], "file_name": number.to_string()});
        let url = url::Url::parse(text(&service.admin.op("uploads.signed_url", file).await["upload_url"])).unwrap();
        let mut socket = TcpStream::connect(url.authority()).await.unwrap();
        let head = format!("PUT {} HTTP/1.1\r\nhost: a\r\ncontent-length: 9\r\n\r\n", url.path());
        socket.write_all(head.as_bytes()).await.unwrap();
        unfinished.push(socket);
    }
    eventually("the window narrows", async || (window(&service).await == 1 << 20).then_some(())).await;
    drop(unfinished);
    eventually("the window widens", async || (window(&service).await == 4 << 20).then_some(())).await;
}
