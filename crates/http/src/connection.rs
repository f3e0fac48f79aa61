//! Noticing connections that are idle or have stopped reading.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::task::{Context, Poll};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;

#[derive(Default)]
pub(crate) struct Activity {
    handling: AtomicU64,
    sending: AtomicU64,
    /// Moves whenever a request starts or bytes go out.
    progress: AtomicU64,
}

impl Activity {
    pub fn handle(self: &Arc<Self>) -> Busy {
        self.progress.fetch_add(1, Relaxed);
        self.handling.fetch_add(1, Relaxed);
        Busy { activity: Arc::clone(self), sending: false }
    }

    /// Ends once no handler is at work and nothing has moved for `idle`, or for `stall` in the midst of a response.
    /// Bytes that trickle in are no progress, so headers that never end do not hold a connection either.
    pub async fn expired(&self, idle: Duration, stall: Duration) {
        let step = idle.min(stall) / 4;
        let (mut seen, mut quiet) = (0, Duration::ZERO);
        while quiet < if self.sending.load(Relaxed) > 0 { stall } else { idle } {
            tokio::time::sleep(step).await;
            let progress = self.progress.load(Relaxed);
            quiet = if progress == seen && self.handling.load(Relaxed) == 0 { quiet + step } else { Duration::ZERO };
            seen = progress;
        }
    }
}

/// One request, from its arrival until its response is sent.
pub(crate) struct Busy {
    activity: Arc<Activity>,
    sending: bool,
}

impl Busy {
    pub fn now_sending(self) -> Self {
        self.activity.sending.fetch_add(1, Relaxed);
        Self { activity: Arc::clone(&self.activity), sending: true }
    }
}

impl Drop for Busy {
    fn drop(&mut self) {
        if self.sending { &self.activity.sending } else { &self.activity.handling }.fetch_sub(1, Relaxed);
    }
}

pub(crate) struct WatchedSocket {
    socket: TcpStream,
    activity: Arc<Activity>,
}

impl WatchedSocket {
    pub fn new(socket: TcpStream, activity: Arc<Activity>) -> Self {
        // Only a write shows that the client reads. Linux lets a send buffer grow to megabytes and calls it writable
        // when a third is free, which takes a slow reader longer than the stall timeout. This limits the bytes that
        // wait unsent, and not those in flight, so a long fast line still fills.
        #[cfg(target_os = "linux")]
        let _ = socket2::SockRef::from(&socket).set_tcp_notsent_lowat(32 << 10);
        Self { socket, activity }
    }

    /// Leaves it unread.
    pub async fn first_byte(&self) -> io::Result<u8> {
        let mut first = [0];
        match self.socket.peek(&mut first).await? {
            0 => Err(io::ErrorKind::UnexpectedEof.into()),
            _ => Ok(first[0]),
        }
    }

    fn note(&self, written: Poll<io::Result<usize>>) -> Poll<io::Result<usize>> {
        if written.is_ready() {
            self.activity.progress.fetch_add(1, Relaxed);
        }
        written
    }
}

impl AsyncRead for WatchedSocket {
    fn poll_read(mut self: Pin<&mut Self>, cx: &mut Context<'_>, buf: &mut ReadBuf<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_read(cx, buf)
    }
}

impl AsyncWrite for WatchedSocket {
    fn poll_write(mut self: Pin<&mut Self>, cx: &mut Context<'_>, buf: &[u8]) -> Poll<io::Result<usize>> {
        let written = Pin::new(&mut self.socket).poll_write(cx, buf);
        self.note(written)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bufs: &[io::IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let written = Pin::new(&mut self.socket).poll_write_vectored(cx, bufs);
        self.note(written)
    }

    fn is_write_vectored(&self) -> bool {
        self.socket.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_shutdown(cx)
    }
}
