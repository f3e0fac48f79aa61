//! An output as the bytes of its JSON, with no tree of values in between and no copy of a large [`JsonText`].

use std::cell::RefCell;
use std::io;

use bytes::Bytes;
use futures_util::{StreamExt, stream};
use serde::Serialize;

use crate::{JsonText, RawBody};

const WORTH_SHARING: usize = 16 << 10;

thread_local! {
    /// The text that is being serialised. Serde hands a writer only borrowed bytes, and this says who owns them.
    static OFFERED: RefCell<Option<JsonText>> = const { RefCell::new(None) };
}

pub(crate) fn offering<T>(text: &JsonText, serialise: impl FnOnce() -> T) -> T {
    OFFERED.set(Some(text.clone()));
    let output = serialise();
    OFFERED.set(None);
    output
}

#[derive(Default)]
struct Pieces {
    finished: Vec<Bytes>,
    last: Vec<u8>,
}

impl io::Write for Pieces {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let offered = || OFFERED.take().filter(|text| std::ptr::eq(text.as_ref(), bytes));
        match (bytes.len() >= WORTH_SHARING).then(offered).flatten() {
            Some(text) => self.finished.extend([std::mem::take(&mut self.last).into(), text.to_bytes()]),
            None => self.last.extend_from_slice(bytes),
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(crate) fn json(output: &impl Serialize) -> serde_json::Result<RawBody> {
    let mut pieces = Pieces::default();
    serde_json::to_writer(&mut pieces, output)?;
    let Pieces { mut finished, last } = pieces;
    if finished.is_empty() {
        return Ok(RawBody::Bytes(last.into()));
    }
    finished.push(last.into());
    finished.retain(|piece| !piece.is_empty());
    let length = finished.iter().map(|piece| piece.len() as u64).sum();
    Ok(RawBody::Stream { length, chunks: stream::iter(finished).map(Ok).boxed() })
}
