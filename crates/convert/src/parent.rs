//! Running the child process, and telling why it failed.

use std::{
    fs,
    io::{self, Read},
    os::unix::process::ExitStatusExt,
    path::{Path, PathBuf},
    process::{Child, Command, ExitStatus, Stdio},
    thread,
    time::{Duration, Instant},
};

use rustix::process::Signal;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::{
    SUBCOMMAND,
    error::{Error, Result},
    limits, report,
    task::Task,
    vector::{Features, VectorFile},
};

const WATCH_INTERVAL: Duration = Duration::from_millis(5);
/// Claimed before a child starts. A small file needs no more.
const FIRST_CLAIM: u64 = 48 << 20;
/// Claimed beyond a child's resident size, since it grows between two looks.
const CLAIMED_AHEAD: u64 = 16 << 20;

/// The program that a child runs, and where the child's memory comes from. The path of a program is one whose child
/// shares its memory with no other.
pub trait Launcher {
    /// It must answer [`SUBCOMMAND`] with [`child_main`](crate::child_main).
    fn program(&self) -> &Path;

    /// A file that needs more resident memory than this is refused.
    fn memory_limit(&self) -> u64 {
        limits::RESIDENT
    }

    /// Asks for `bytes` in all, as the child grows. On a refusal the child is ended, and the task fails with an I/O error.
    fn claim_memory(&self, _bytes: u64) -> bool {
        true
    }
}

impl Launcher for Path {
    fn program(&self) -> &Path {
        self
    }
}

impl Launcher for PathBuf {
    fn program(&self) -> &Path {
        self
    }
}

/// Writes a JPEG 2000, JPEG or PNG file as a TIFF.
pub fn convert(launcher: &(impl Launcher + ?Sized), input: &Path, output: &Path) -> Result<(), Error> {
    perform(launcher, &Task::Tiff, output, &[input]).map_err(Error::with_advice_for_maps)
}

/// Writes a photo upright, in sRGB and with no metadata, at most `width` wide: as WebP if it has alpha, else as JPEG.
pub fn preview_photo(
    launcher: &(impl Launcher + ?Sized),
    input: &Path,
    width: u32,
    watermark: Option<String>,
    output: &Path,
) -> Result<(), Error> {
    perform(launcher, &Task::Photo { width, watermark }, output, &[input])
}

/// Writes a page of a PDF as WebP. The first is number 1.
pub fn preview_page(
    launcher: &(impl Launcher + ?Sized),
    input: &Path,
    number: u32,
    width: u32,
    watermark: Option<String>,
    output: &Path,
) -> Result<(), Error> {
    perform(launcher, &Task::Page { number, width, watermark }, output, &[input])
}

pub fn count_pages(launcher: &(impl Launcher + ?Sized), input: &Path) -> Result<u32, Error> {
    perform(launcher, &Task::PageCount, "".as_ref(), &[input])
}

/// Writes a GeoJSON FeatureCollection in WGS 84.
pub fn read_features(launcher: &(impl Launcher + ?Sized), file: &VectorFile, output: &Path) -> Result<Features, Error> {
    let (parts, others): (_, Vec<_>) = file.parts.iter().copied().unzip();
    let task =
        Task::Features { format: file.format, parts, crs: file.crs.clone(), exact_outlines: file.exact_outlines };
    perform(launcher, &task, output, &[&[file.path], &*others].concat())
}

/// Writes the parts of what [`read_features`] wrote that lie inside the polygons that the file `area` lists.
pub fn clip_features(
    launcher: &(impl Launcher + ?Sized),
    features: &Path,
    area: &Path,
    output: &Path,
) -> Result<Features, Error> {
    perform(launcher, &Task::Clip, output, &[features, area])
}

/// A failure leaves the output empty. It stays the same file, since its owner may have locked it and may try again.
fn perform<T: DeserializeOwned>(
    launcher: &(impl Launcher + ?Sized),
    task: &Task,
    output: &Path,
    inputs: &[&Path],
) -> Result<T> {
    let time = limits::wall_time(task, fs::metadata(inputs[0])?.len());
    let mut command = Command::new(launcher.program());
    command.arg(SUBCOMMAND).arg(serde_json::to_string(task).map_err(io::Error::from)?).arg(output).args(inputs);
    let empty_output = || fs::File::options().write(true).truncate(true).open(output);
    let answer = run(command, time, launcher).inspect_err(|_| drop(empty_output()))?;
    Ok(serde_json::from_value(answer).map_err(io::Error::from)?)
}

fn run(mut command: Command, time: Duration, launcher: &(impl Launcher + ?Sized)) -> Result<Value> {
    claim(launcher, FIRST_CLAIM)?;
    command.env_clear().stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null());
    let mut child = command.spawn().map_err(|error| {
        io::Error::new(error.kind(), format!("cannot start {}: {error}", command.get_program().display()))
    })?;
    let status = watch(&mut child, time, launcher).inspect_err(|_| drop(child.kill().and_then(|()| child.wait())))?;
    let mut text = Vec::new();
    if let Some(pipe) = child.stdout.take() {
        pipe.take(4096).read_to_end(&mut text)?;
    }
    judge(status, &String::from_utf8_lossy(&text))
}

/// Waits until the child ends or passes a limit.
fn watch(child: &mut Child, time: Duration, launcher: &(impl Launcher + ?Sized)) -> Result<ExitStatus> {
    let (start, id) = (Instant::now(), child.id().to_string());
    loop {
        thread::sleep(WATCH_INTERVAL);
        if let Some(status) = child.try_wait()? {
            return Ok(status);
        }
        if start.elapsed() > time {
            return Err(Error::out_of_time());
        }
        // A process that is just ending has no size.
        let resident = limits::memory_of(&id, "VmRSS:").unwrap_or(0);
        if resident > launcher.memory_limit() {
            return Err(Error::needs_more_than(launcher.memory_limit().saturating_sub(limits::PROGRAM)));
        }
        claim(launcher, resident + CLAIMED_AHEAD)?;
    }
}

fn claim(launcher: &(impl Launcher + ?Sized), bytes: u64) -> io::Result<()> {
    if launcher.claim_memory(bytes.min(launcher.memory_limit())) {
        Ok(())
    } else {
        Err(io::Error::new(io::ErrorKind::OutOfMemory, "other decoders hold the memory that this one needs"))
    }
}

fn judge(status: ExitStatus, text: &str) -> Result<Value> {
    match (report::outcome(text), status.signal().and_then(Signal::from_named_raw)) {
        (Some(outcome), _) if outcome.is_err() || status.success() => outcome,
        (_, Some(Signal::XCPU)) => Err(Error::out_of_time()),
        // These come from outside: a shutdown, a machine short of memory, or an inherited limit on files.
        (_, Some(Signal::KILL | Signal::TERM | Signal::INT | Signal::HUP | Signal::QUIT | Signal::XFSZ)) => {
            Err(io::Error::other(format!("the decoder was stopped ({status})")).into())
        }
        _ if report::has_started(text) => Err(Error::crashed()),
        _ => Err(io::Error::other(format!("the decoder did not start ({status})")).into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Shell {
        memory: u64,
    }

    impl Launcher for Shell {
        fn program(&self) -> &Path {
            "/bin/sh".as_ref()
        }

        fn memory_limit(&self) -> u64 {
            self.memory
        }
    }

    fn shell(script: &str, time: Duration, memory: u64) -> Result<Value> {
        let shell = Shell { memory };
        let mut command = Command::new(shell.program());
        command.args(["-c", script]);
        run(command, time, &shell)
    }

    fn sentence(outcome: Result<Value>) -> String {
        match outcome {
            Err(Error::File(sentence)) => sentence,
            other => panic!("{other:?}"),
        }
    }

    #[test]
    fn a_child_past_a_limit_is_ended() {
        assert!(sentence(shell("while :; do :; done", Duration::ZERO, u64::MAX)).contains("more time"));
        assert!(sentence(shell("while :; do :; done", Duration::MAX, 1)).contains("MiB of memory"));
    }

    #[test]
    fn the_way_a_child_ends_tells_whose_fault_it_is() {
        let end = |script| shell(&format!("ulimit -c 0; {script}"), Duration::MAX, u64::MAX);
        for script in ["echo converting; kill -SEGV $$", "echo converting; exit 101", "echo converting"] {
            assert!(sentence(end(script)).contains("crashed"), "{script}");
        }
        assert!(sentence(end("echo converting; kill -XCPU $$")).contains("more time"));
        for script in ["echo converting; kill -TERM $$", "echo converting; kill -KILL $$", "exit 2", "exit 0"] {
            assert!(matches!(end(script), Err(Error::Io(_))), "{script}");
        }
    }

    #[test]
    fn the_child_inherits_no_environment() {
        assert!(std::env::var_os("CARGO_MANIFEST_DIR").is_some());
        let script = r#"printf 'converting\nfile [%s]' "$CARGO_MANIFEST_DIR""#;
        assert_eq!(sentence(shell(script, Duration::MAX, u64::MAX)), "[]");
    }
}
