//! The real binary.

mod clutter;
mod commands;
mod day;
mod guide;
mod settings;
mod share;
