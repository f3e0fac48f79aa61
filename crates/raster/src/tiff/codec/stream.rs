//! The general-purpose codecs, as readers.

use std::{
    io::{self, BufRead, Read},
    ops::Range,
};

use bytes::{Buf, Bytes};

use super::{decoder_error, undecodable};
use crate::{
    error::{Error, Result},
    source::ReadAhead,
};

/// How much of a large block is held at a time.
pub(super) const PIECE_BYTES: usize = 1 << 20;
/// Enough for the strongest preset of LZMA, whose dictionary is 64 MiB.
const MAX_LZMA_MEMORY: u64 = 70 << 20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Codec {
    None,
    Deflate,
    Lzw,
    PackBits,
    Zstd,
    Lzma,
}

impl Codec {
    pub(super) fn takes_predictor(self) -> bool {
        !matches!(self, Self::None | Self::PackBits)
    }

    pub(super) fn reader<'a>(self, stored: impl BufRead + 'a) -> Result<Box<dyn Read + 'a>> {
        Ok(match self {
            Self::None => Box::new(stored),
            Self::Deflate => Box::new(flate2::bufread::ZlibDecoder::new(stored)),
            Self::Lzw => Box::new(Lzw {
                stored,
                decoder: weezl::decode::Decoder::with_tiff_size_switch(weezl::BitOrder::Msb, 8),
            }),
            Self::PackBits => Box::new(PackBits { stored, run: [0; 128], unread: 0..0 }),
            Self::Zstd => Box::new(zstd::Decoder::with_buffer(stored).map_err(undecodable)?.single_frame()),
            Self::Lzma => {
                let stream = liblzma::stream::Stream::new_stream_decoder(MAX_LZMA_MEMORY, 0).map_err(undecodable)?;
                Box::new(liblzma::bufread::XzDecoder::new_stream(stored, stream))
            }
        })
    }

    /// The first `limit` bytes that `stored` holds, or all if there are fewer.
    pub(super) fn decompress(self, stored: &[u8], limit: usize) -> Result<Vec<u8>> {
        if self == Self::None {
            return Ok(stored[..limit.min(stored.len())].to_vec());
        }
        let mut bytes = vec![0; limit];
        // These are far quicker than the readers, which get to judge whatever these turn down.
        let at_once = match self {
            Self::Deflate => libdeflater::Decompressor::new().zlib_decompress(stored, &mut bytes).ok(),
            Self::Zstd => zstd::bulk::decompress_to_buffer(stored, &mut bytes).ok(),
            _ => None,
        };
        bytes.truncate(at_once.unwrap_or(0));
        if at_once.is_none() {
            let mut reader = self.reader(stored)?;
            reader.by_ref().take(limit as u64).read_to_end(&mut bytes).map_err(decoder_error)?;
            // These end in a checksum, which is reached only if nothing else is left.
            if matches!(self, Self::Deflate | Self::Zstd | Self::Lzma)
                && reader.read(&mut [0]).map_err(decoder_error)? > 0
            {
                return Err(undecodable("it holds more than its size allows"));
            }
        }
        Ok(bytes)
    }
}

/// A range of the file, read a piece at a time.
pub(super) struct RangeReader<'a> {
    file: &'a mut ReadAhead,
    rest: Range<u64>,
    piece: Bytes,
}

impl<'a> RangeReader<'a> {
    pub fn new(file: &'a mut ReadAhead, range: Range<u64>) -> Self {
        Self { file, rest: range, piece: Bytes::new() }
    }
}

impl BufRead for RangeReader<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.piece.is_empty() {
            let end = self.rest.end.min(self.rest.start + PIECE_BYTES as u64);
            self.piece = self.file.read(self.rest.start..end).map_err(|error| io::Error::other(Error::from(error)))?;
            self.rest.start = end;
        }
        Ok(&self.piece)
    }

    fn consume(&mut self, count: usize) {
        self.piece.advance(count);
    }
}

impl Read for RangeReader<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(out)?;
        self.consume(count);
        Ok(count)
    }
}

struct Lzw<R> {
    stored: R,
    decoder: weezl::decode::Decoder,
}

impl<R: BufRead> Read for Lzw<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            let step = self.decoder.decode_bytes(self.stored.fill_buf()?, out);
            self.stored.consume(step.consumed_in);
            if step.consumed_out > 0 {
                return step.status.map(|_| step.consumed_out).map_err(io::Error::other);
            }
            let status = step.status.map_err(io::Error::other)?;
            let stalled = step.consumed_in == 0 && !matches!(status, weezl::LzwStatus::Ok);
            if stalled || out.is_empty() || self.decoder.has_ended() {
                return Ok(0);
            }
        }
    }
}

struct PackBits<R> {
    stored: R,
    run: [u8; 128],
    unread: Range<usize>,
}

impl<R: BufRead> Read for PackBits<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.unread.is_empty() {
            let mut header = [0];
            // A last, lone byte is padding.
            if self.stored.read(&mut header)? == 0 || self.stored.fill_buf()?.is_empty() {
                return Ok(0);
            }
            match usize::from(header[0]) {
                128 => {}
                literal @ ..128 => {
                    self.stored.read_exact(&mut self.run[..=literal])?;
                    self.unread = 0..literal + 1;
                }
                repeat => {
                    self.stored.read_exact(&mut header)?;
                    self.run.fill(header[0]);
                    self.unread = 0..257 - repeat;
                }
            }
        }
        let count = (&self.run[self.unread.clone()]).read(out)?;
        self.unread.start += count;
        Ok(count)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn packbits_expands_literals_and_runs() {
        assert_eq!(Codec::PackBits.decompress(&[1, 10, 11, 128, 254, 7, 0, 9, 0], 100).unwrap(), [10, 11, 7, 7, 7, 9]);
        assert!(Codec::PackBits.decompress(&[5, 1, 2], 100).is_err());
    }

    #[test]
    fn lzw_is_read_across_piece_boundaries() {
        let plain: Vec<u8> = (0..50_000u32).map(|index| (index * index / 700) as u8).collect();
        let stored = weezl::encode::Encoder::with_tiff_size_switch(weezl::BitOrder::Msb, 8).encode(&plain).unwrap();
        let mut read = Vec::new();
        Codec::Lzw.reader(io::BufReader::with_capacity(3, &stored[..])).unwrap().read_to_end(&mut read).unwrap();
        assert!(read == plain);
        assert!(Codec::Lzw.decompress(&stored[..stored.len() / 2], plain.len()).unwrap().len() < plain.len());
    }
}
