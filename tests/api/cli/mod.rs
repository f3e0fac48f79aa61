//! The real binary.

mod commands;
mod guide;
mod settings;
mod share;
