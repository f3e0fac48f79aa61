//! Response bodies.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use bytes::Bytes;
use futures_util::StreamExt;
use hyper::body::{Frame, SizeHint};
use postern_kernel::RawBody;

use crate::connection::Busy;

pub struct Body {
    content: RawBody,
    /// Keeps the connection from counting as idle until the last byte is out.
    pub(crate) busy: Option<Busy>,
}

impl Body {
    pub fn empty() -> Self {
        Bytes::new().into()
    }

    pub(crate) fn remaining(&self) -> u64 {
        match &self.content {
            RawBody::Bytes(bytes) => bytes.len() as u64,
            RawBody::Stream { length, .. } => *length,
        }
    }
}

impl From<RawBody> for Body {
    fn from(content: RawBody) -> Self {
        Self { content, busy: None }
    }
}

impl From<Bytes> for Body {
    fn from(bytes: Bytes) -> Self {
        RawBody::Bytes(bytes).into()
    }
}

impl hyper::body::Body for Body {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        if self.remaining() == 0 {
            return Poll::Ready(None);
        }
        let chunk = match &mut self.content {
            RawBody::Bytes(bytes) => Ok(std::mem::take(bytes)),
            RawBody::Stream { length, chunks } => ready!(chunks.poll_next_unpin(cx))
                .unwrap_or_else(|| Err(io::ErrorKind::UnexpectedEof.into()))
                .inspect(|chunk| *length = length.saturating_sub(chunk.len() as u64))
                .inspect_err(|error| tracing::error!(%error, "a response broke off")),
        };
        Poll::Ready(Some(chunk.map(Frame::data)))
    }

    fn is_end_stream(&self) -> bool {
        self.remaining() == 0
    }

    fn size_hint(&self) -> SizeHint {
        SizeHint::with_exact(self.remaining())
    }
}
