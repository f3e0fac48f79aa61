//! A client that misbehaves in ways that an HTTP library will not.

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use super::{Instance, PATIENCE};

pub struct Socket(pub TcpStream);

impl Socket {
    pub async fn sending(instance: &Instance, bytes: impl AsRef<[u8]>) -> Self {
        let mut socket = TcpStream::connect(("127.0.0.1", instance.port)).await.unwrap();
        socket.write_all(bytes.as_ref()).await.unwrap();
        Self(socket)
    }

    /// Sends the head of a request whose body will have `length` bytes. `target` is a path or a URL.
    pub async fn announcing(instance: &Instance, method: &str, target: &str, length: usize) -> Self {
        let path = &target[target.find("/v1/").unwrap()..];
        let head = format!("{method} {path} HTTP/1.1\r\nhost: example.org\r\ncontent-length: {length}\r\n\r\n");
        Self::sending(instance, head).await
    }

    pub async fn status(&mut self) -> u16 {
        let mut start = [0; 12];
        tokio::time::timeout(PATIENCE, self.0.read_exact(&mut start)).await.expect("an answer").unwrap();
        std::str::from_utf8(&start[9..]).unwrap().parse().unwrap()
    }

    /// Waits for the server to hang up. Returns what it sent first.
    pub async fn closed(mut self) -> Vec<u8> {
        let mut bytes = Vec::new();
        let _reset = tokio::time::timeout(PATIENCE, self.0.read_to_end(&mut bytes)).await.expect("a hang-up");
        bytes
    }
}
