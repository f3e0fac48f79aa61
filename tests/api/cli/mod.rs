//! The real binary.

mod commands;
mod day;
mod guide;
mod settings;
mod share;
