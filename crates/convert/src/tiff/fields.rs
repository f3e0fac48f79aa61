//! A TIFF directory and its bytes.

use std::collections::BTreeMap;

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    /// Without the closing zero.
    Text(Vec<u8>),
    Shorts(Vec<u16>),
    Long(u32),
    Doubles(Vec<f64>),
    Offsets(Vec<u64>),
}

impl Value {
    /// TIFF's number for the type, the count, and the bytes.
    fn encode(&self) -> (u16, usize, Vec<u8>) {
        match self {
            Self::Text(text) => (2, text.len() + 1, [text, &[0][..]].concat()),
            Self::Shorts(values) => (3, values.len(), values.iter().flat_map(|value| value.to_le_bytes()).collect()),
            Self::Long(value) => (4, 1, value.to_le_bytes().into()),
            Self::Doubles(values) => (12, values.len(), values.iter().flat_map(|value| value.to_le_bytes()).collect()),
            Self::Offsets(values) => (16, values.len(), values.iter().flat_map(|value| value.to_le_bytes()).collect()),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Fields(BTreeMap<u16, Value>);

impl Fields {
    pub fn get(&self, tag: u16) -> Option<&Value> {
        self.0.get(&tag)
    }

    pub fn set(&mut self, tag: u16, value: Value) {
        self.0.insert(tag, value);
    }

    /// The start of a BigTIFF that has this one directory.
    pub fn header(&self) -> Vec<u8> {
        let mut header = b"II\x2b\0\x08\0\0\0".to_vec();
        header.extend(16u64.to_le_bytes());
        header.extend((self.0.len() as u64).to_le_bytes());
        let values_start = (header.len() + 20 * self.0.len() + 8).next_multiple_of(8);
        let mut values = Vec::new();
        for (tag, value) in &self.0 {
            let (kind, count, mut bytes) = value.encode();
            bytes.resize(bytes.len().next_multiple_of(8).max(8), 0);
            header.extend(tag.to_le_bytes());
            header.extend(kind.to_le_bytes());
            header.extend((count as u64).to_le_bytes());
            if bytes.len() == 8 {
                header.extend(bytes);
            } else {
                header.extend(((values_start + values.len()) as u64).to_le_bytes());
                values.extend(bytes);
            }
        }
        // The zeros include the offset of the next directory.
        header.resize(values_start, 0);
        header.extend(values);
        header
    }
}
