//! A receiver of webhooks on loopback.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU16, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use serde_json::Value;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};

#[derive(Clone, Debug)]
pub struct Received {
    pub headers: HashMap<String, String>,
    pub body: Value,
}

#[derive(Clone)]
pub struct Endpoint {
    pub url: String,
    status: Arc<AtomicU16>,
    retry_after: Arc<Mutex<Option<String>>>,
    received: Arc<Mutex<Vec<Received>>>,
}

impl Endpoint {
    /// With the status 0 it never answers.
    pub async fn answering(status: u16) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}/hook", listener.local_addr().unwrap());
        let endpoint =
            Self { url, status: Arc::new(status.into()), retry_after: Arc::default(), received: Arc::default() };
        let shared = endpoint.clone();
        tokio::spawn(async move {
            while let Ok((socket, _)) = listener.accept().await {
                tokio::spawn(shared.clone().answer(socket));
            }
        });
        endpoint
    }

    pub fn set_status(&self, status: u16) {
        self.status.store(status, SeqCst);
    }

    pub fn set_retry_after(&self, value: &str) {
        *self.retry_after.lock().unwrap() = Some(value.into());
    }

    pub fn received(&self) -> Vec<Received> {
        self.received.lock().unwrap().clone()
    }

    async fn answer(self, socket: TcpStream) -> std::io::Result<()> {
        let (mut socket, mut headers, mut line) = (BufReader::new(socket), HashMap::new(), String::new());
        while socket.read_line(&mut line).await? > 2 {
            headers.extend(line.split_once(": ").map(|(name, value)| (name.to_lowercase(), value.trim().to_owned())));
            line.clear();
        }
        let mut body = vec![0; headers.get("content-length").map_or(0, |length| length.parse().unwrap())];
        socket.read_exact(&mut body).await?;
        let status = self.status.load(SeqCst);
        self.received
            .lock()
            .unwrap()
            .push(Received { headers, body: serde_json::from_slice(&body).unwrap_or_default() });
        if status == 0 {
            return socket.read_to_end(&mut body).await.map(drop);
        }
        let wait = self.retry_after.lock().unwrap().as_ref().map(|value| format!("retry-after: {value}\r\n"));
        let wait = wait.unwrap_or_default();
        socket
            .write_all(format!("HTTP/1.1 {status} X\r\n{wait}location: /moved\r\ncontent-length: 0\r\n\r\n").as_bytes())
            .await
    }
}
