//! What the generated [`types`](crate::types) rest on.

use bytes::Bytes;
use serde::{Serialize, Serializer};

use crate::{Client, Error};

/// The input of an operation, which also names it.
pub trait Operation: Serialize {
    const ID: &str;
    type Output;

    fn decode(body: Bytes) -> Result<Self::Output, Error>;
}

impl Client {
    /// Calls the operation that `input` belongs to.
    pub async fn call<O: Operation>(&self, input: &O) -> Result<O::Output, Error> {
        O::decode(self.op_bytes(O::ID, input).await?)
    }
}

/// An optional input field. It is no `Option`, since in an update absent keeps a value and null clears it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Optional<T> {
    #[default]
    Absent,
    Null,
    Value(T),
}

impl<T> Optional<T> {
    pub fn is_absent(&self) -> bool {
        matches!(self, Self::Absent)
    }
}

impl<T> From<T> for Optional<T> {
    fn from(value: T) -> Self {
        Self::Value(value)
    }
}

impl From<&str> for Optional<String> {
    fn from(value: &str) -> Self {
        Self::Value(value.into())
    }
}

impl<T: Serialize> Serialize for Optional<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Value(value) => value.serialize(serializer),
            Self::Absent | Self::Null => serializer.serialize_none(),
        }
    }
}
