//! A request's body, and what becomes of the part that nobody reads.

use std::io;
use std::time::Duration;

use bytes::Bytes;
use http::Version;
use http::header::EXPECT;
use http::request::Parts;
use http_body_util::BodyExt;
use hyper::body::{Body as _, Incoming};
use tokio::sync::oneshot;
use tokio::time::timeout;

const LINGER: Duration = Duration::from_secs(2);

pub(crate) struct Unread {
    body: Option<Incoming>,
    /// Present while the client waits for `100 Continue`. hyper sends that at the first read, unless the response
    /// has begun, so until then the body must be handed over rather than discarded.
    hand_over: Option<oneshot::Sender<Incoming>>,
}

impl Unread {
    pub fn new(head: &Parts, body: Incoming) -> (Self, Option<Unasked>) {
        // Such a body means nothing, and a whole window of it would wait in memory for as long as the call takes.
        if head.version == Version::HTTP_2 && head.method.is_safe() && !body.is_end_stream() {
            discard(body);
            return (Self { body: None, hand_over: None }, None);
        }
        let waits = !body.is_end_stream()
            && head.headers.get_all(EXPECT).iter().any(|value| value.as_bytes().eq_ignore_ascii_case(b"100-continue"));
        let (hand_over, unasked) = waits.then(oneshot::channel).unzip();
        (Self { body: Some(body), hand_over }, unasked.map(Unasked))
    }

    pub fn declared_length(&self) -> Option<u64> {
        self.body.as_ref().and_then(|body| body.size_hint().exact())
    }

    pub async fn next(&mut self) -> Option<io::Result<Bytes>> {
        self.hand_over = None;
        let frame = self.body.as_mut()?.frame().await;
        if !matches!(frame, Some(Ok(_))) {
            self.body = None;
        }
        Some(frame?.map(|frame| frame.into_data().unwrap_or_default()).map_err(io::Error::other))
    }
}

impl Drop for Unread {
    fn drop(&mut self) {
        let Some(body) = self.body.take().filter(|body| !body.is_end_stream()) else { return };
        match self.hand_over.take() {
            Some(hand_over) => hand_over.send(body).unwrap_or_else(discard),
            None => discard(body),
        }
    }
}

/// Receives a body that was dropped before its client was told to send it.
pub(crate) struct Unasked(oneshot::Receiver<Incoming>);

impl Unasked {
    /// Whether that happened. Call it with no await left before the response: the connection's task then writes the
    /// head before it sees the read.
    pub fn decline(mut self) -> bool {
        self.0.close();
        // A client need not wait, so the body may come all the same.
        self.0.try_recv().map(discard).is_ok()
    }
}

/// Closing a socket with unread data resets it, which can wipe out a refusal before the client reads it.
/// So what is left of a body is read and discarded for a short while.
fn discard(mut body: Incoming) {
    if let Ok(runtime) = tokio::runtime::Handle::try_current() {
        runtime.spawn(timeout(LINGER, async move { while let Some(Ok(_)) = body.frame().await {} }));
    }
}
