//! Link passwords: hashing them, and judging attempts.

mod attempts;
mod hashing;

pub use self::attempts::{AttemptTarget, Attempts};
pub use self::hashing::{Hasher, Password};
