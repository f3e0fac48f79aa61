//! A TCP proxy that can refuse, go silent or lose an answer, and that notes the HTTP requests it carries.

use std::io;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;
use tokio_util::task::AbortOnDropHandle;

#[derive(Clone, Copy, PartialEq)]
pub enum Line {
    Up,
    /// Connections are closed, as by a server that has stopped.
    Down,
    /// Connections stay open at both ends and carry nothing ever again, as when a machine has vanished.
    Silent,
}

#[derive(Clone, Debug)]
pub struct Request {
    /// In lower case.
    pub head: String,
    /// Requests with the same number were sent with no answer between them.
    pub round: usize,
}

#[derive(Default)]
pub struct Script {
    pub requests: Vec<Request>,
    /// So many of the next requests get a 503.
    pub refusals: usize,
    /// Of the next answers that are longer than one read, so many break off.
    pub broken_answers: usize,
    /// So many of the next commits reach the server, which is then cut off before it can say so.
    pub unanswered_commits: usize,
    /// The connection that next sends this goes silent instead.
    pub silent_at: Option<&'static [u8]>,
    /// How long each request is held.
    pub delay: Duration,
    answers: usize,
}

pub struct Proxy {
    pub address: SocketAddr,
    line: watch::Sender<Line>,
    script: Arc<Mutex<Script>>,
    _accepting: AbortOnDropHandle<()>,
}

impl Proxy {
    pub async fn to(server: SocketAddr) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let (address, script) = (listener.local_addr().unwrap(), Arc::<Mutex<Script>>::default());
        let ((line, watched), shared) = (watch::channel(Line::Up), Arc::clone(&script));
        let accepting = tokio::spawn(async move {
            while let Ok((client, _)) = listener.accept().await {
                tokio::spawn(connect(client, server, watched.clone(), Arc::clone(&shared)));
            }
        });
        Self { address, line, script, _accepting: AbortOnDropHandle::new(accepting) }
    }

    pub fn set(&self, line: Line) {
        self.line.send_replace(line);
    }

    /// Ends an outage once it is old enough for the pools to check every connection that it broke.
    pub async fn come_back(&self) {
        tokio::time::sleep(Duration::from_millis(300)).await;
        self.set(Line::Up);
    }

    pub fn script(&self) -> MutexGuard<'_, Script> {
        self.script.lock().unwrap()
    }

    /// Those since the last call.
    pub fn take_requests(&self) -> Vec<Request> {
        std::mem::take(&mut self.script().requests)
    }
}

async fn connect(
    mut client: TcpStream,
    server: SocketAddr,
    mut line: watch::Receiver<Line>,
    script: Arc<Mutex<Script>>,
) -> io::Result<()> {
    let mut server = TcpStream::connect(server).await?;
    client.set_nodelay(true)?;
    server.set_nodelay(true)?;
    let fault = async { line.wait_for(|line| *line != Line::Up).await.map_or(Line::Down, |line| *line) };
    let end = tokio::select! {
        biased;
        fault = fault => fault,
        end = carry(&mut client, &mut server, &script) => end?,
    };
    if end == Line::Silent {
        std::future::pending::<()>().await;
    }
    Ok(())
}

/// Returns how the connection is to end.
async fn carry(client: &mut TcpStream, server: &mut TcpStream, script: &Mutex<Script>) -> io::Result<Line> {
    let ((mut from_client, mut to_client), (mut from_server, mut to_server)) = (client.split(), server.split());
    let (mut asked, mut answered) = (vec![0; 64 << 10], vec![0; 64 << 10]);
    let spend = |count: fn(&mut Script) -> &mut usize| {
        let mut script = script.lock().unwrap();
        count(&mut script).checked_sub(1).map(|left| *count(&mut script) = left).is_some()
    };
    loop {
        tokio::select! {
            length = from_client.read(&mut asked) => {
                let bytes = &asked[..length?];
                let holds = |part: &[u8]| bytes.windows(part.len()).any(|window| window == part);
                if bytes.is_empty() {
                    return Ok(Line::Down);
                }
                if script.lock().unwrap().silent_at.take_if(|part| holds(part)).is_some() {
                    return Ok(Line::Silent);
                }
                if let Some(delay) = note_request(bytes, script) {
                    if spend(|script| &mut script.refusals) {
                        to_client.write_all(b"HTTP/1.1 503 Slow Down\r\nconnection: close\r\ncontent-length: 0\r\n\r\n").await?;
                        tokio::io::copy(&mut from_client, &mut tokio::io::sink()).await?;
                        return Ok(Line::Down);
                    }
                    tokio::time::sleep(delay).await;
                }
                to_server.write_all(bytes).await?;
                if bytes.ends_with(b"COMMIT\0") && spend(|script| &mut script.unanswered_commits) {
                    from_server.read_u8().await?;
                    return Ok(Line::Down);
                }
            }
            length = from_server.read(&mut answered) => {
                let bytes = &answered[..length?];
                script.lock().unwrap().answers += 1;
                to_client.write_all(bytes).await?;
                if bytes.is_empty() || bytes.len() == answered.len() && spend(|script| &mut script.broken_answers) {
                    return Ok(Line::Down);
                }
            }
        }
    }
}

/// If the bytes begin an HTTP request, returns how long to hold it.
fn note_request(bytes: &[u8], script: &Mutex<Script>) -> Option<Duration> {
    ["GET /", "HEAD /", "PUT /", "POST /", "DELETE /"].iter().find(|start| bytes.starts_with(start.as_bytes()))?;
    let end = bytes.windows(4).position(|window| window == b"\r\n\r\n").unwrap_or(bytes.len());
    let mut script = script.lock().unwrap();
    let request = Request { head: String::from_utf8_lossy(&bytes[..end]).to_lowercase(), round: script.answers };
    script.requests.push(request);
    Some(script.delay)
}
