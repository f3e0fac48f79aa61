//! What nearly every operation needs.

pub use postern_kernel::{Entity, Problem, Result, operation};
pub use postern_store::{Role, Timestamp, new_id};
pub use schemars::JsonSchema;
pub use serde::{Deserialize, Serialize};

pub use crate::engine::access::secrets::Secret;
pub use crate::engine::fields::*;
pub use crate::engine::{Postern, access};

pub type Call = postern_kernel::Call<Postern>;
