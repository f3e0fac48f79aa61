//! What both test programs use: a client that hides nothing, and throwaway databases.
#![allow(dead_code, reason = "each program uses its own part")]

pub mod database;
pub mod endpoint;
pub mod http;

pub const PASSWORD: &str = "correct-horse-battery";
