//! What goes into the kernel.

use std::net::IpAddr;

use bytes::Bytes;
use futures_util::future::BoxFuture;
use serde_json::Value;

use crate::{ByteStream, Host, Result};

/// Who is calling.
pub enum Caller<H: Host> {
    Anonymous,
    /// A credential still to be checked.
    Credential(String),
    /// A principal that code in this process vouches for. The rest of the chain applies as ever.
    Principal(H::Principal),
}

/// The conditions under which the caller wants a raw operation's bytes, in HTTP's syntax.
#[derive(Debug, Clone, Default)]
pub struct Transfer {
    /// The caller wants the headers alone.
    pub head: bool,
    pub range: Option<String>,
    pub if_range: Option<String>,
    pub if_none_match: Option<String>,
}

pub(crate) enum Input {
    Unread(BoxFuture<'static, Result<Bytes>>),
    Unparsed(Bytes),
    Parsed(Value),
}

/// One call of one operation.
pub struct Request<H: Host> {
    pub operation: String,
    pub caller: Caller<H>,
    pub idempotency_key: Option<String>,
    /// The client's network address; none for a call in process.
    pub address: Option<IpAddr>,
    pub transfer: Transfer,
    /// A further condition of the transfer: the caller wants the bytes only if they have one of these entity tags.
    pub if_match: Option<String>,
    /// The caller will send a JSON output on as it is. It may then come as a [`Raw`](crate::Raw) of
    /// `application/json`, which takes far less memory than a tree of values.
    pub accepts_encoded: bool,
    /// Bytes beside the JSON input, for an operation that receives a file.
    pub attachment: Option<ByteStream>,
    pub(crate) input: Input,
}

impl<H: Host> Request<H> {
    pub fn new(operation: impl Into<String>, input: Value) -> Self {
        Self::with_input(operation.into(), Input::Parsed(input))
    }

    /// A call whose body is still to be parsed. An empty body is `{}`.
    pub fn from_bytes(operation: impl Into<String>, body: Bytes) -> Self {
        Self::with_input(operation.into(), Input::Unparsed(body))
    }

    /// A call whose body is read only if its credential and scope hold.
    pub fn from_reader(
        operation: impl Into<String>,
        body: impl Future<Output = Result<Bytes>> + Send + 'static,
    ) -> Self {
        Self::with_input(operation.into(), Input::Unread(Box::pin(body)))
    }

    pub fn by(mut self, caller: Caller<H>) -> Self {
        self.caller = caller;
        self
    }

    fn with_input(operation: String, input: Input) -> Self {
        Self {
            operation,
            caller: Caller::Anonymous,
            idempotency_key: None,
            address: None,
            transfer: Transfer::default(),
            if_match: None,
            accepts_encoded: false,
            attachment: None,
            input,
        }
    }
}
