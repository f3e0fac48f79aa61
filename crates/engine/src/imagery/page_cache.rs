//! Reading only what the system has in memory. Linux refuses each call if it would have to go to the disk, or does not
//! know how to tell. Elsewhere nothing is ever found.

use std::fs::File;
use std::ops::Range;
use std::path::Path;

use bytes::Bytes;
#[cfg(target_os = "linux")]
use rustix::{fs, io};

#[cfg(target_os = "linux")]
pub fn open(path: &Path) -> Option<File> {
    let flags = fs::OFlags::RDONLY | fs::OFlags::CLOEXEC;
    fs::openat2(fs::CWD, path, flags, fs::Mode::empty(), fs::ResolveFlags::CACHED).ok().map(File::from)
}

#[cfg(target_os = "linux")]
pub fn read(file: &File, range: &Range<u64>) -> Option<Bytes> {
    let mut bytes = vec![0; (range.end - range.start) as usize];
    let buffers = &mut [io::IoSliceMut::new(&mut bytes)];
    let length = io::preadv2(file, buffers, range.start, io::ReadWriteFlags::NOWAIT).ok()?;
    (length == bytes.len()).then(|| bytes.into())
}

/// Has the system begin to read a range into memory, with what lies around it and is likely to be wanted next.
#[cfg(target_os = "linux")]
pub fn announce(file: &File, range: &Range<u64>) {
    const LEAST_READ: u64 = 32 << 10;
    let start = range.start - range.start % LEAST_READ;
    if let Some(length) = std::num::NonZero::new(range.end.next_multiple_of(LEAST_READ) - start) {
        // It is only a hint.
        let _ = fs::fadvise(file, start, Some(length), fs::Advice::WillNeed);
    }
}

#[cfg(not(target_os = "linux"))]
pub fn open(_: &Path) -> Option<File> {
    None
}

#[cfg(not(target_os = "linux"))]
pub fn read(_: &File, _: &Range<u64>) -> Option<Bytes> {
    None
}

#[cfg(not(target_os = "linux"))]
pub fn announce(_: &File, _: &Range<u64>) {}
