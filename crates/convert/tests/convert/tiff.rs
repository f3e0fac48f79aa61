//! Reading the output back.

use std::collections::BTreeMap;

pub const PHOTOMETRIC: u16 = 262;
pub const COLOR_MAP: u16 = 320;
pub const EXTRA_SAMPLES: u16 = 338;
pub const METADATA: u16 = 42112;
pub const NODATA: u16 = 42113;

pub struct Tiff {
    /// The size of a value, and the bytes of all.
    fields: BTreeMap<u16, (usize, Vec<u8>)>,
    pub pixels: Vec<u8>,
}

fn number(bytes: &[u8]) -> usize {
    bytes.iter().rev().fold(0, |number, byte| number << 8 | usize::from(*byte))
}

impl Tiff {
    pub fn parse(bytes: Vec<u8>) -> Self {
        assert!(bytes.starts_with(b"II\x2b\0"));
        let directory = &bytes[number(&bytes[8..16])..];
        let field = |entry: &[u8]| {
            let size = [0, 1, 1, 2, 4].get(number(&entry[2..4])).copied().unwrap_or(8);
            let length = size * number(&entry[4..12]);
            let values = if length <= 8 { &entry[12..] } else { &bytes[number(&entry[12..])..] };
            (number(&entry[..2]) as u16, (size, values[..length].to_vec()))
        };
        let fields = directory[8..].chunks(20).take(number(&directory[..8])).map(field).collect();
        let mut tiff = Self { fields, pixels: Vec::new() };
        for (start, length) in tiff.numbers(273).into_iter().zip(tiff.numbers(279)) {
            tiff.pixels.extend(&bytes[start..start + length]);
        }
        tiff
    }

    pub fn numbers(&self, tag: u16) -> Vec<usize> {
        self.fields.get(&tag).map_or(Vec::new(), |(size, bytes)| bytes.chunks(*size).map(number).collect())
    }

    pub fn doubles(&self, tag: u16) -> Vec<f64> {
        self.numbers(tag).into_iter().map(|bits| f64::from_bits(bits as u64)).collect()
    }

    pub fn text(&self, tag: u16) -> &str {
        self.fields.get(&tag).map_or("", |(_, bytes)| str::from_utf8(bytes).unwrap().strip_suffix('\0').unwrap())
    }

    /// Width, height, bands and bits.
    pub fn shape(&self) -> [usize; 4] {
        [256, 257, 277, 258].map(|tag| self.numbers(tag)[0])
    }

    /// One band, which must have whole bytes.
    pub fn band(&self, band: usize) -> Vec<i32> {
        let [_, _, bands, bits] = self.shape();
        let unused = if self.numbers(339)[0] == 2 { 32 - bits } else { 0 };
        let samples = self.pixels.chunks(bits / 8).skip(band).step_by(bands);
        samples.map(|sample| (number(sample) as i32) << unused >> unused).collect()
    }
}
