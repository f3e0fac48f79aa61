//! What one conversion may cost.

use std::{fs, io, time::Duration};

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use crate::task::Task;

/// What the decoder may allocate, in bytes.
pub const MEMORY: u64 = 320 << 20;
/// Room for the program itself.
pub const PROGRAM: u64 = 30 << 20;
/// The most that a child may have resident, in bytes. Past it, the parent ends the child.
pub const RESIDENT: u64 = MEMORY + PROGRAM;

/// The seconds of CPU time for a file of `size` bytes.
fn cpu_seconds(task: &Task, size: u64) -> u64 {
    match task {
        Task::Tiff => 120 + 5 * (size >> 20),
        Task::Features { .. } | Task::Clip => 60,
        // Someone is waiting, and others behind them.
        Task::Photo { .. } | Task::Page { .. } | Task::PageCount => 15,
    }
}

/// Longer than the CPU time, since the machine may be busy.
pub fn wall_time(task: &Task, size: u64) -> Duration {
    Duration::from_secs(4 * cpu_seconds(task, size))
}

/// The largest TIFF for a file of `size` bytes. A few bytes can describe a blank image that would fill any disk.
pub fn output(size: u64) -> u64 {
    size.saturating_mul(100).saturating_add(2 << 30).min(64 << 30)
}

/// Binds this process, for good, to the limits for a file of `size` bytes.
pub fn impose(task: &Task, size: u64) -> io::Result<()> {
    // mimalloc has already mapped far more than it uses, and the kernel counts that. So this limit holds what
    // comes from malloc, chiefly for the C libraries, and the parent watches the resident size for the rest.
    let data = memory_of("self", "VmData:")? + MEMORY;
    lower(Resource::Data, data, data)?;
    // The soft limit sends SIGXCPU, which tells the parent the cause.
    lower(Resource::Cpu, cpu_seconds(task, size), cpu_seconds(task, size) + 5)?;
    lower(Resource::Fsize, output(size), output(size))?;
    lower(Resource::Core, 0, 0)
}

fn lower(resource: Resource, soft: u64, hard: u64) -> io::Result<()> {
    let Rlimit { current, maximum } = getrlimit(resource);
    let least = |old: Option<u64>, new: u64| Some(old.map_or(new, |old| old.min(new)));
    Ok(setrlimit(resource, Rlimit { current: least(current, soft), maximum: least(maximum, hard) })?)
}

/// One of the sizes in a process's status, in bytes.
pub fn memory_of(process: &str, field: &str) -> io::Result<u64> {
    let path = format!("/proc/{process}/status");
    let status = fs::read_to_string(&path).map_err(|error| io::Error::other(format!("cannot read {path}: {error}")))?;
    let kibibytes = status.lines().find_map(|line| line.strip_prefix(field)?.split_whitespace().next()?.parse().ok());
    kibibytes.map(|size: u64| size << 10).ok_or_else(|| io::Error::other(format!("{path} has no {field}")))
}
