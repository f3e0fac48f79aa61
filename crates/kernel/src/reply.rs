//! What comes out of the kernel.

use bytes::Bytes;
use futures_util::stream::BoxStream;
use serde_json::Value;

use crate::{Allowance, Problem, Result};

pub type ByteStream = BoxStream<'static, std::io::Result<Bytes>>;

pub enum RawBody {
    Bytes(Bytes),
    /// The length is promised up front, so that a stream that breaks off cannot pass for whole.
    Stream {
        length: u64,
        chunks: ByteStream,
    },
}

/// The output of a raw operation.
pub struct Raw {
    pub status: u16,
    pub media_type: String,
    /// Lower-case names.
    pub headers: Vec<(&'static str, String)>,
    pub body: RawBody,
}

impl Raw {
    pub fn new(media_type: impl Into<String>, bytes: impl Into<Bytes>) -> Self {
        Self { status: 200, media_type: media_type.into(), headers: Vec::new(), body: RawBody::Bytes(bytes.into()) }
    }
}

pub enum Reply {
    Json(Value),
    Raw(Raw),
}

pub struct Response {
    pub request_id: String,
    pub result: Result<Reply>,
    /// What is left of the traffic limit that the call counted against.
    pub allowance: Option<Allowance>,
    /// The reply is that of an earlier call with the same idempotency key.
    pub replayed: bool,
}

pub(crate) fn new_request_id() -> String {
    uuid::Uuid::now_v7().to_string()
}

impl Response {
    /// The answer to a request that never became a call.
    pub fn refused(problem: Problem) -> Self {
        Self { request_id: new_request_id(), result: Err(problem), allowance: None, replayed: false }
    }

    pub fn json(self) -> Result<Value> {
        match self.result? {
            Reply::Json(value) => Ok(value),
            Reply::Raw(_) => Err(Problem::internal("the operation answers with bytes, not JSON")),
        }
    }
}
