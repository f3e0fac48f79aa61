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
    jpeg, jpeg2000, limits, png, preview, report, sandbox,
    task::Task,
    tiff::Target,
    vector::{self, OpenVectorFile},
};

/// Limits and confines this process, does the task that `arguments` name, and reports to the parent. Neither can be
/// undone, so the process should do nothing else.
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
    let others = others.iter().map(File::open).collect::<io::Result<Vec<_>>>()?;
    let size = file.metadata()?.len();
    limits::impose(&task, size)?;
    // A task with no output has an empty name for it.
    let output = if output.as_os_str().is_empty() { File::open("/dev/null")? } else { create(output)? };
    sandbox::confine()?;

    match task {
        Task::Tiff => to_tiff(file, Target { file: &output, max_size: limits::output(size) }).map(|()| Value::Null),
        Task::Photo { width, watermark } => {
            preview::photo(file, width, watermark.as_deref(), &output).map(|()| Value::Null)
        }
        Task::Page { number, width, watermark } => {
            preview::page(&file, number, width, watermark.as_deref(), &output).map(|()| Value::Null)
        }
        Task::PageCount => preview::page_count(&file).map(Value::from),
        Task::Clip => {
            let area = others.first().ok_or_else(|| io::Error::other("no area was given"))?;
            vector::clip_file(&file, area, &output).map(|features| json!(features))
        }
        Task::Features { format, parts, crs, exact_outlines } => {
            let parts = parts.into_iter().zip(&others).collect();
            vector::convert(&OpenVectorFile { format, main: &file, parts, crs, exact_outlines }, &output)
                .map(|features| json!(features))
        }
    }
}

/// An interlaced image reads its earlier passes back from the output.
fn create(output: &Path) -> io::Result<File> {
    File::options().read(true).write(true).create(true).truncate(true).open(output)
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
