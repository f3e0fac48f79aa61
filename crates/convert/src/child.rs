//! The child process.

use std::{
    fs::File,
    io::{self, Read, Seek},
    path::Path,
    process::ExitCode,
};

use rustix::process::{Signal, set_parent_process_death_signal};

use crate::{
    error::{Error, Result},
    format::Format,
    jpeg, jpeg2000, limits, png, report,
    tiff::Target,
};

/// Sets this process's limits, converts `input`, and reports to [`convert`](crate::convert). The limits cannot be
/// lifted, so the process should do nothing else.
pub fn child_main(input: &Path, output: &Path) -> ExitCode {
    let outcome = run(input, output);
    if report::end(&outcome).is_ok() && outcome.is_ok() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn run(input: &Path, output: &Path) -> Result<()> {
    set_parent_process_death_signal(Some(Signal::KILL)).map_err(io::Error::from)?;
    // This fails if the parent died before the line above.
    report::start()?;
    // Huge pages would make the allocator's unused mapping resident.
    let _ = rustix::thread::disable_transparent_huge_pages(true);
    let mut file = File::open(input)?;
    let size = file.metadata()?.len();
    limits::impose(size)?;

    let mut head = Vec::new();
    (&file).take(16).read_to_end(&mut head)?;
    file.rewind()?;
    let target = Target { path: output, max_size: limits::output(size) };
    match Format::of(&head) {
        Some(Format::Png) => png::convert(file, target),
        Some(Format::Jpeg) => jpeg::convert(file, target),
        Some(Format::Jpeg2000) => jpeg2000::convert(file, target),
        None => Err(Error::unsupported("a format other than JPEG 2000, JPEG or PNG")),
    }
}
