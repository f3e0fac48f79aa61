//! The TIFF container: directories of tags, and the grids of blocks that they describe, and their codecs.

mod codec;
mod directory;
mod grid;
mod strips;
pub(crate) mod tag;
mod writer;

pub use codec::StoredFormat;
pub(crate) use codec::{Compression, Encoding, as_picture, decode_block, difference, for_each_row};
pub(crate) use directory::{Directory, read_directories};
pub(crate) use grid::{Grid, Layout};
pub(crate) use strips::{has_few_bands, strips_as_tiles};
pub(crate) use writer::{Tags, Writer};

/// Whether a file that starts with `head` (four bytes or more) is a classic TIFF or a BigTIFF.
pub fn is_tiff(head: &[u8]) -> bool {
    matches!(head, [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..])
}
