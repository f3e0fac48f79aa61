//! Confining the child process, so that a decoder that a file has taken over reaches nothing else.
//!
//! The child opens its inputs and its output first, and may then open nothing. Seccomp and Landlock each see to that,
//! so a kernel without Landlock loses only the second barrier.

use std::{collections::BTreeMap, fs::File, io};

use landlock::{ABI, Access, AccessFs, AccessNet, CompatLevel, Compatible, Ruleset, RulesetAttr, RulesetError, Scope};
use seccompiler::{
    BackendError, BpfProgram, SeccompAction, SeccompCmpArgLen, SeccompCmpOp, SeccompCondition, SeccompFilter,
    SeccompRule,
};

/// An older kernel enforces the part of it that it knows.
const LANDLOCK_ABI: ABI = ABI::V6;

/// The system calls that are allowed with any arguments. Each exists on x86_64 and on aarch64, and none takes a path.
const ALLOWED: &[i64] = &[
    // Files that are open already.
    libc::SYS_read,
    libc::SYS_readv,
    libc::SYS_pread64,
    libc::SYS_write,
    libc::SYS_writev,
    libc::SYS_pwrite64,
    libc::SYS_lseek,
    libc::SYS_fstat,
    libc::SYS_ftruncate,
    libc::SYS_close,
    // Memory.
    libc::SYS_brk,
    libc::SYS_madvise,
    libc::SYS_mremap,
    libc::SYS_munmap,
    // Locks, the time, and the seeds of hash tables.
    libc::SYS_futex,
    libc::SYS_sched_yield,
    libc::SYS_clock_gettime,
    libc::SYS_getrandom,
    // Ending, by a crash too.
    libc::SYS_getpid,
    libc::SYS_gettid,
    libc::SYS_restart_syscall,
    libc::SYS_rt_sigaction,
    libc::SYS_rt_sigprocmask,
    libc::SYS_rt_sigreturn,
    libc::SYS_sigaltstack,
    libc::SYS_exit,
    libc::SYS_exit_group,
];

/// Confines the calling thread for good. The child has no other, and can start none afterwards.
pub fn confine() -> io::Result<()> {
    deny_paths()?;
    filter_system_calls()
}

/// Whether this kernel enforces Landlock.
pub fn has_landlock() -> bool {
    let ruleset = Ruleset::default().set_compatibility(CompatLevel::HardRequirement);
    ruleset.handle_access(AccessFs::from_all(ABI::V1)).and_then(Ruleset::create).is_ok()
}

/// For use in place of `File::metadata`, whose system call can look at any path and is therefore refused.
pub fn file_size(file: &File) -> io::Result<u64> {
    Ok(rustix::fs::fstat(file)?.st_size as u64)
}

/// A Landlock ruleset with no rules refuses all that it handles.
fn deny_paths() -> io::Result<()> {
    let restrict = || -> Result<_, RulesetError> {
        Ruleset::default()
            .handle_access(AccessFs::from_all(LANDLOCK_ABI))?
            .handle_access(AccessNet::from_all(LANDLOCK_ABI))?
            .scope(Scope::from_all(LANDLOCK_ABI))?
            .create()?
            .restrict_self()
    };
    restrict().map(drop).map_err(|error| io::Error::other(format!("cannot confine the decoder with Landlock: {error}")))
}

fn filter_system_calls() -> io::Result<()> {
    let applied = filter().map_err(seccompiler::Error::from).and_then(|filter| seccompiler::apply_filter(&filter));
    applied.map_err(|error| io::Error::other(format!("cannot confine the decoder with seccomp: {error}")))
}

/// Any call that it does not list fails with `EPERM`.
fn filter() -> Result<BpfProgram, BackendError> {
    let only_if = |argument, comparison, value| {
        SeccompRule::new(vec![SeccompCondition::new(argument, SeccompCmpArgLen::Dword, comparison, value)?])
    };
    let mut rules = BTreeMap::from_iter(ALLOWED.iter().map(|call| (*call, Vec::new())));

    let not_executable = only_if(2, SeccompCmpOp::MaskedEq(libc::PROT_EXEC as u64), 0)?;
    rules.insert(libc::SYS_mmap, vec![not_executable.clone()]);
    rules.insert(libc::SYS_mprotect, vec![not_executable]);
    // These are what cloning and dropping a `File` use. Other commands can lock a file or send a signal.
    let duplicate = only_if(1, SeccompCmpOp::Eq, libc::F_DUPFD_CLOEXEC as u64)?;
    let read_flags = only_if(1, SeccompCmpOp::Eq, libc::F_GETFD as u64)?;
    rules.insert(libc::SYS_fcntl, vec![duplicate, read_flags]);
    // `abort` signals its own process.
    rules.insert(libc::SYS_tgkill, vec![only_if(0, SeccompCmpOp::Eq, std::process::id().into())?]);

    let refusal = SeccompAction::Errno(libc::EPERM as u32);
    SeccompFilter::new(rules, refusal, SeccompAction::Allow, std::env::consts::ARCH.try_into()?)?.try_into()
}

#[cfg(test)]
mod tests;
