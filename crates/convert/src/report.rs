//! What the child tells its parent on standard output: a line when it starts, and one with the outcome.

use std::io::{self, Write};

use serde_json::Value;

use crate::error::{Error, Result};

const STARTED: &str = "converting\n";
/// In characters. The parent reads once the child has ended, so a report must fit the smallest pipe.
const MAX_LENGTH: usize = 900;

pub fn start() -> io::Result<()> {
    send(STARTED)
}

pub fn end(outcome: &Result<Value>) -> io::Result<()> {
    let report = match outcome {
        Ok(answer) => format!("done {answer}"),
        Err(Error::File(sentence)) => format!("file {sentence}"),
        Err(Error::Io(error)) => {
            error.raw_os_error().map_or_else(|| format!("io {error}"), |code| format!("os {code}"))
        }
    };
    send(&report.chars().take(MAX_LENGTH).collect::<String>())
}

fn send(text: &str) -> io::Result<()> {
    let mut output = io::stdout().lock();
    output.write_all(text.as_bytes())?;
    output.flush()
}

pub fn has_started(report: &str) -> bool {
    report.starts_with(STARTED)
}

/// `None` if the child did not get as far as an outcome.
pub fn outcome(report: &str) -> Option<Result<Value>> {
    match report.strip_prefix(STARTED)?.split_once(' ')? {
        ("done", answer) => serde_json::from_str(answer).ok().map(Ok),
        ("file", sentence) => Some(Err(Error::File(sentence.to_owned()))),
        ("io", message) => Some(Err(io::Error::other(message).into())),
        ("os", code) => Some(Err(io::Error::from_raw_os_error(code.parse().ok()?).into())),
        _ => None,
    }
}
