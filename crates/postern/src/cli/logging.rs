//! Structured logs on standard error.

use std::io::{IsTerminal, stderr};

use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use crate::settings::{LogFormat, ServerSettings};

pub fn start(settings: &ServerSettings, usual: Level) {
    let level = settings.log.unwrap_or(usual);
    // Libraries log URLs and headers when they are let talk, and ours hold tokens.
    let filter = Targets::new().with_target("postern", level).with_default(level.min(Level::WARN));
    let lines = tracing_subscriber::fmt::layer().with_writer(stderr).with_target(false).log_internal_errors(false);
    let terminal = stderr().is_terminal();
    let lines = match settings.log_format.map_or(terminal, |format| format == LogFormat::Text) {
        true => lines.with_ansi(terminal).boxed(),
        false => lines.json().flatten_event(true).boxed(),
    };
    let _ = tracing_subscriber::registry().with(lines).with(filter).try_init();
    // The place and not the message, which may quote an input.
    std::panic::set_hook(Box::new(|panic| tracing::error!(at = panic.location().map(ToString::to_string), "panic")));
}
