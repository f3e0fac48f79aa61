//! Where a file's bytes come from.

use std::{fs::File, io, ops::Range, path::Path, sync::Arc};

use bytes::Bytes;

/// A file that never changes and can be read in pieces.
pub trait ByteSource: Send + Sync + 'static {
    fn size(&self) -> u64;

    /// One round of reads, answered in the order asked. All that a tile lacks is asked for in one call.
    fn read_ranges(&self, ranges: &[Range<u64>]) -> io::Result<Vec<Bytes>>;

    /// The same, if the bytes are in memory. It never waits for a disk or a network.
    fn read_at_once(&self, _ranges: &[Range<u64>]) -> Option<Vec<Bytes>> {
        None
    }

    /// How many bytes it holds in order to find its way about the file.
    fn memory(&self) -> usize {
        0
    }
}

/// A file on a local disk.
pub struct FileSource {
    file: File,
    size: u64,
}

impl FileSource {
    pub fn open(path: &Path) -> io::Result<Self> {
        Self::new(File::open(path)?)
    }

    pub fn new(file: File) -> io::Result<Self> {
        Ok(Self { size: file.metadata()?.len(), file })
    }
}

impl ByteSource for FileSource {
    fn size(&self) -> u64 {
        self.size
    }

    fn read_ranges(&self, ranges: &[Range<u64>]) -> io::Result<Vec<Bytes>> {
        let read = |range: &Range<u64>| {
            let mut bytes = vec![0; within(range, self.size)?.len()];
            read_exact_at(&self.file, &mut bytes, range.start)?;
            Ok(bytes.into())
        };
        ranges.iter().map(read).collect()
    }
}

/// A file in memory.
impl ByteSource for Bytes {
    fn size(&self) -> u64 {
        self.len() as u64
    }

    fn read_ranges(&self, ranges: &[Range<u64>]) -> io::Result<Vec<Bytes>> {
        ranges.iter().map(|range| Ok(self.slice(within(range, self.size())?))).collect()
    }
}

fn within(range: &Range<u64>, size: u64) -> io::Result<Range<usize>> {
    if range.start > range.end || range.end > size {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    Ok(range.start as usize..range.end as usize)
}

#[cfg(unix)]
fn read_exact_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, buffer, offset)
}

#[cfg(windows)]
fn read_exact_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<()> {
    let mut filled = 0;
    while filled < buffer.len() {
        match std::os::windows::fs::FileExt::seek_read(file, &mut buffer[filled..], offset + filled as u64)? {
            0 => return Err(io::ErrorKind::UnexpectedEof.into()),
            count => filled += count,
        }
    }
    Ok(())
}

/// Reads `ranges`, and treats a short answer as the storage failure that it is.
pub(crate) fn read_fully(source: &dyn ByteSource, ranges: &[Range<u64>]) -> io::Result<Vec<Bytes>> {
    if ranges.is_empty() {
        return Ok(Vec::new());
    }
    let parts = source.read_ranges(ranges)?;
    if !parts.iter().map(|part| part.len() as u64).eq(ranges.iter().map(|range| range.end - range.start)) {
        return Err(io::Error::new(io::ErrorKind::UnexpectedEof, "storage returned other bytes than were asked for"));
    }
    Ok(parts)
}

/// Turns many small, mostly ascending reads into a few large ones.
pub(crate) struct ReadAhead {
    source: Arc<dyn ByteSource>,
    window_size: u64,
    start: u64,
    window: Bytes,
}

impl ReadAhead {
    pub fn new(source: Arc<dyn ByteSource>, window_size: u64) -> Self {
        Self { source, window_size, start: 0, window: Bytes::new() }
    }

    /// The bytes of `range`, which the caller has checked to lie within the file.
    pub fn read(&mut self, range: Range<u64>) -> io::Result<Bytes> {
        if range.is_empty() {
            return Ok(Bytes::new());
        }
        if range.start < self.start || range.end > self.start + self.window.len() as u64 {
            let window = range.start..(range.start + self.window_size).min(self.source.size()).max(range.end);
            self.window = read_fully(&*self.source, &[window])?.remove(0);
            self.start = range.start;
        }
        Ok(self.window.slice((range.start - self.start) as usize..(range.end - self.start) as usize))
    }
}
