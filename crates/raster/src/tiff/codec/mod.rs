//! From a block's stored bytes to samples in the machine's own byte order.

mod jpeg;
mod lerc;
mod picture;
mod rows;
mod stream;
mod webp;

use std::{
    io::{self, Read},
    panic::{AssertUnwindSafe, catch_unwind},
};

pub use picture::StoredFormat;
pub(crate) use picture::as_picture;
pub(crate) use rows::difference;

use self::stream::Codec;
use crate::{
    error::{Error, Result},
    sample::SampleType,
    source::ReadAhead,
    tiff::{Directory, Grid, Layout, tag},
};

/// The largest block of a codec that cannot be read row by row.
const MAX_WHOLE_BLOCK_BYTES: usize = 32 << 20;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Compression {
    /// Compresses any bytes, and can be read a row at a time.
    Stream(Codec),
    Jpeg {
        tables: Vec<u8>,
        ycbcr: bool,
    },
    Webp,
    Lerc {
        wrapper: Codec,
    },
}

impl Compression {
    pub const NONE: Self = Self::Stream(Codec::None);
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Predictor {
    None,
    Horizontal,
    FloatingPoint,
}

/// How samples are stored.
#[derive(Clone, Debug)]
pub(crate) struct Encoding {
    pub compression: Compression,
    pub predictor: Predictor,
    pub bits: usize,
    pub big_endian: bool,
}

impl Encoding {
    /// What pyramids are written in: the quickest of the codecs both ways.
    pub fn pyramid(sample_type: SampleType) -> Self {
        Self {
            compression: Compression::Stream(Codec::Zstd),
            predictor: Predictor::Horizontal,
            bits: 8 * sample_type.size(),
            big_endian: false,
        }
    }

    /// Of a row of a block, before compression.
    pub fn row_bytes(&self, layout: &Layout) -> usize {
        (layout.block_width * layout.stride() * self.bits).div_ceil(8)
    }

    pub fn parse(directory: &Directory) -> Result<(Self, SampleType)> {
        let uniform = |tag| match directory.integer(tag) {
            Some(first) if directory.integers(tag).any(|value| value != first) => {
                Err(Error::unsupported("bands of different types"))
            }
            first => Ok(first.unwrap_or(1)),
        };
        let bits = uniform(tag::BITS_PER_SAMPLE)?;
        let sample_type = parse_sample_type(uniform(tag::SAMPLE_FORMAT)?, bits)?;
        let compression = parse_compression(directory)?;
        match compression {
            Compression::Jpeg { .. } if bits != 8 => return Err(Error::unsupported(format_args!("{bits}-bit JPEG"))),
            Compression::Webp | Compression::Lerc { .. } if bits != 8 * sample_type.size() as u64 => {
                return Err(Error::unsupported(format_args!("{bits}-bit WebP or LERC")));
            }
            _ => {}
        }
        if directory.integer(tag::FILL_ORDER) == Some(2) {
            return Err(Error::unsupported("reversed bit order"));
        }
        let takes_predictor = matches!(compression, Compression::Stream(codec) if codec.takes_predictor());
        let predictor = match directory.integer(tag::PREDICTOR).filter(|_| takes_predictor) {
            None | Some(1) => Predictor::None,
            Some(2) if matches!(bits, 8 | 16 | 32 | 64) => Predictor::Horizontal,
            Some(3) if sample_type.is_float() => Predictor::FloatingPoint,
            Some(other) => return Err(Error::unsupported(format_args!("predictor {other} on {bits}-bit samples"))),
        };
        Ok((Self { compression, predictor, bits: bits as usize, big_endian: directory.big_endian }, sample_type))
    }
}

fn parse_sample_type(format: u64, bits: u64) -> Result<SampleType> {
    Ok(match (format, bits) {
        (1 | 4, 1..=8) => SampleType::Uint8,
        (1 | 4, 9..=16) => SampleType::Uint16,
        (1 | 4, 17..=32) => SampleType::Uint32,
        (1 | 4, 33..=64) => SampleType::Uint64,
        (2, 1..=8) => SampleType::Int8,
        (2, 9..=16) => SampleType::Int16,
        (2, 17..=32) => SampleType::Int32,
        (2, 33..=64) => SampleType::Int64,
        (3, 16 | 32) => SampleType::Float32,
        (3, 64) => SampleType::Float64,
        (5 | 6, _) => return Err(Error::unsupported("complex numbers")),
        _ => return Err(Error::unsupported(format_args!("{bits}-bit samples of format {format}"))),
    })
}

fn parse_compression(directory: &Directory) -> Result<Compression> {
    let refuse = |name: &str| Err(Error::unsupported(format_args!("{name} compression")));
    Ok(match directory.integer(tag::COMPRESSION).unwrap_or(1) {
        1 => Compression::NONE,
        5 => Compression::Stream(Codec::Lzw),
        8 | 32946 => Compression::Stream(Codec::Deflate),
        32773 => Compression::Stream(Codec::PackBits),
        34925 => Compression::Stream(Codec::Lzma),
        50000 => Compression::Stream(Codec::Zstd),
        50001 => Compression::Webp,
        7 => Compression::Jpeg {
            tables: directory.bytes(tag::JPEG_TABLES).to_vec(),
            ycbcr: directory.integer(tag::PHOTOMETRIC) == Some(tag::photometric::YCBCR),
        },
        34887 => Compression::Lerc {
            wrapper: match directory.integers(tag::LERC_PARAMETERS).nth(1) {
                None | Some(0) => Codec::None,
                Some(1) => Codec::Deflate,
                Some(2) => Codec::Zstd,
                Some(_) => return refuse("an unknown kind of LERC"),
            },
        },
        2..=4 | 32771 => return refuse("CCITT fax"),
        6 => return refuse("old-style JPEG"),
        33003 | 33005 | 34712 => return refuse("JPEG 2000"),
        50002 | 52546 => return refuse("JPEG XL"),
        other => return Err(Error::unsupported(format_args!("compression method {other}"))),
    })
}

fn undecodable(cause: impl std::fmt::Display) -> Error {
    Error::damaged(format_args!("a block of pixels cannot be decoded ({})", cause.to_string().trim()))
}

/// A decoder's `io::Error` is the file's fault, unless it only carries a storage failure through.
fn decoder_error(error: io::Error) -> Error {
    error.downcast::<Error>().unwrap_or_else(undecodable)
}

/// Decoders meet hostile input, and a fault in one must cost no more than the file that shows it.
fn contain<T>(decode: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(decode)).unwrap_or_else(|_| Err(undecodable("the decoder gave up")))
}

/// Decodes a block of modest size from the bytes at [`Grid::stored_range`]. Rows below the image may be left zero.
pub(crate) fn decode_block(grid: &Grid, index: usize, stored: &[u8]) -> Result<Vec<u8>> {
    let Grid { layout, encoding, .. } = grid;
    if stored.is_empty() {
        return Ok(grid.filler(layout.block_bytes()));
    }
    let mut block = contain(|| match &encoding.compression {
        Compression::Jpeg { tables, ycbcr } => jpeg::decode(stored, tables, *ycbcr, layout),
        Compression::Webp => webp::decode(stored, layout),
        Compression::Lerc { wrapper } => lerc::decode(stored, *wrapper, layout),
        Compression::Stream(codec) => {
            let packed = codec.decompress(stored, encoding.row_bytes(layout) * layout.block_height)?;
            Ok(rows::Restorer::new(layout, encoding).restore_block(packed))
        }
    })?;
    if block.len() < layout.used_rows(index) * layout.row_bytes() {
        return Err(undecodable("it ends early"));
    }
    block.resize(layout.block_bytes(), 0);
    Ok(block)
}

/// Hands each row of a block that lies inside the image to `visit`, in bounded memory however large the block is.
pub(crate) fn for_each_row(
    grid: &Grid,
    index: usize,
    file: &mut ReadAhead,
    mut visit: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    let Grid { layout, encoding, .. } = grid;
    let used_rows = layout.used_rows(index);
    if grid.blocks[index].is_empty() {
        let row = grid.filler(layout.row_bytes());
        return (0..used_rows).try_for_each(|_| visit(&row));
    }
    match encoding.compression {
        Compression::Stream(codec) if layout.block_bytes() > stream::PIECE_BYTES => {
            let mut restorer = rows::Restorer::new(layout, encoding);
            let mut reader = codec.reader(stream::RangeReader::new(file, grid.blocks[index].clone()))?;
            let mut row = vec![0; encoding.row_bytes(layout)];
            for _ in 0..used_rows {
                contain(|| reader.read_exact(&mut row).map_err(decoder_error))?;
                visit(restorer.restore_row(&mut row))?;
            }
            // A checksum is verified only by reading past the last byte.
            contain(|| reader.read(&mut [0]).map(drop).map_err(decoder_error))
        }
        _ if layout.block_bytes() > MAX_WHOLE_BLOCK_BYTES => {
            Err(Error::unsupported("JPEG, WebP or LERC blocks of more than 32 MiB"))
        }
        _ => {
            let block = decode_block(grid, index, &file.read(grid.stored_range(index))?)?;
            block.chunks_exact(layout.row_bytes()).take(used_rows).try_for_each(visit)
        }
    }
}
