//! What nearly every operation needs.

pub use postern_kernel::{Entity, JsonObject, JsonText, Problem, Raw, Result, operation};
pub use schemars::JsonSchema;
pub use serde::{Deserialize, Serialize};

pub use crate::access::{Admin, Authorized, Editor, InOrganization, Level, ServiceRole, Viewer};
pub use crate::fields::*;
pub use crate::records::*;
pub use crate::secrets::Secret;
pub use crate::state::{Call, Postern};
pub use crate::traffic::Traffic;
