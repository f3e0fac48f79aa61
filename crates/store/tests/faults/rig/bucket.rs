//! A server on loopback that answers as a test tells it to, for what moto will not do.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};

use super::run_again;

pub struct Request {
    pub method: String,
    pub target: String,
    pub length: usize,
}

/// `answer` gives a whole HTTP response, or nothing to stay silent. `pause` follows each 64 KiB of a request's body.
/// Returns the server's URL.
pub async fn serve(pause: Duration, answer: impl Fn(&Request) -> Option<String> + Send + Sync + 'static) -> String {
    let (listener, answer) = (TcpListener::bind("127.0.0.1:0").await.unwrap(), Arc::new(answer));
    let url = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(async move {
        while let Ok((client, _)) = listener.accept().await {
            let (mut client, answer) = (BufReader::new(client), Arc::clone(&answer));
            tokio::spawn(async move {
                let request = read(&mut client, pause).await?;
                let Some(response) = answer(&request) else { return std::future::pending().await };
                client.write_all(response.as_bytes()).await
            });
        }
    });
    url
}

async fn read(client: &mut BufReader<TcpStream>, pause: Duration) -> io::Result<Request> {
    let mut head = String::new();
    while client.read_line(&mut head).await? > 2 {}
    let length = head.lines().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok()).unwrap_or(0);
    for piece in vec![0; length].chunks_mut(64 << 10) {
        client.read_exact(piece).await?;
        tokio::time::sleep(pause).await;
    }
    let mut words = head.split(' ').map(String::from);
    Ok(Request { method: words.next().unwrap_or_default(), target: words.next().unwrap_or_default(), length })
}

/// Each of `headers` ends in CRLF.
pub fn response(status: u16, headers: &str, body: &str) -> Option<String> {
    Some(format!("HTTP/1.1 {status} -\r\nconnection: close\r\ncontent-length: {}\r\n{headers}\r\n{body}", body.len()))
}

pub fn stored() -> Option<String> {
    response(200, "etag: \"a\"\r\n", "")
}

/// Runs the calling test again, with `endpoint` as its S3.
pub async fn run_against(endpoint: &str, more: &[(&str, &str)]) {
    let usual = [("AWS_ENDPOINT_URL", endpoint), ("AWS_ACCESS_KEY_ID", "test"), ("AWS_SECRET_ACCESS_KEY", "s3cret")];
    run_again(&[], &[&usual, more].concat()).await;
}
