//! The child process.

use std::{
    ffi::OsString,
    fs::File,
    io::{self, Read, Seek},
    path::Path,
    process::ExitCode,
};

use rustix::process::{Signal, set_parent_process_death_signal};
use serde_json::{Value, json};

use crate::{
    error::{Error, Result},
    format::Format,
    jpeg, jpeg2000, limits, png, preview, report,
    task::Task,
    tiff::Target,
    vector::{self, VectorFile},
};

/// Sets this process's limits, does the task that `arguments` name, and reports to the parent. The limits cannot be
/// lifted, so the process should do nothing else.
pub fn child_main(arguments: &[OsString]) -> ExitCode {
    let [task, output, input, others @ ..] = arguments else { return ExitCode::from(2) };
    let Ok(task) = serde_json::from_slice(task.as_encoded_bytes()) else { return ExitCode::from(2) };
    let outcome = run(task, output.as_ref(), input.as_ref(), others);
    if report::end(&outcome).is_ok() && outcome.is_ok() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn run(task: Task, output: &Path, input: &Path, others: &[OsString]) -> Result<Value> {
    set_parent_process_death_signal(Some(Signal::KILL)).map_err(io::Error::from)?;
    // This fails if the parent died before the line above.
    report::start()?;
    // Huge pages would make the allocator's unused mapping resident.
    let _ = rustix::thread::disable_transparent_huge_pages(true);
    let file = File::open(input)?;
    let size = file.metadata()?.len();
    limits::impose(&task, size)?;

    match task {
        Task::Tiff => to_tiff(file, Target { path: output, max_size: limits::output(size) }).map(|()| Value::Null),
        Task::Photo { width, watermark } => {
            preview::photo(file, width, watermark.as_deref(), output).map(|()| Value::Null)
        }
        Task::Page { number, width, watermark } => {
            preview::page(&file, number, width, watermark.as_deref(), output).map(|()| Value::Null)
        }
        Task::PageCount => preview::page_count(&file).map(Value::from),
        Task::Clip => {
            vector::clip_file(input, others.first().map_or(input, Path::new), output).map(|features| json!(features))
        }
        Task::Features { format, parts, crs, exact_outlines } => {
            let parts = parts.into_iter().zip(others.iter().map(Path::new)).collect();
            vector::convert(&VectorFile { format, path: input, parts, crs, exact_outlines }, output)
                .map(|features| json!(features))
        }
    }
}

fn to_tiff(mut file: File, target: Target) -> Result<()> {
    let mut head = Vec::new();
    (&file).take(16).read_to_end(&mut head)?;
    file.rewind()?;
    match Format::of(&head) {
        Some(Format::Png) => png::convert(file, target),
        Some(Format::Jpeg) => jpeg::convert(file, target),
        Some(Format::Jpeg2000) => jpeg2000::convert(file, target),
        None => Err(Error::unsupported("a format other than JPEG 2000, JPEG or PNG")),
    }
}
