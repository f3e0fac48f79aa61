//! GeoJP2: a GeoTIFF of one pixel, whose tags place the real image.

use crate::tiff::{Fields, Value, tag};

const TEXT: usize = 2;
const SHORT: usize = 3;
const DOUBLE: usize = 12;

pub fn fields(tiff: &[u8]) -> Option<Fields> {
    let big_endian = match tiff.get(..4)? {
        b"II\x2a\0" => false,
        b"MM\0\x2a" => true,
        _ => return None,
    };
    let decode = |bytes: &[u8]| {
        let push = |number: u64, byte: &u8| number << 8 | u64::from(*byte);
        if big_endian { bytes.iter().fold(0, push) } else { bytes.iter().rev().fold(0, push) }
    };
    let number = |at: usize, size: usize| Some(decode(tiff.get(at..at + size)?) as usize);

    let mut fields = Fields::default();
    let directory = number(4, 4)?;
    for entry in (0..number(directory, 2)?).map(|index| directory + 2 + 12 * index) {
        let (tag, kind, count) = (number(entry, 2)? as u16, number(entry + 2, 2)?, number(entry + 4, 4)?);
        let bytes = |size: usize| {
            let start = if count * size <= 4 { entry + 8 } else { number(entry + 8, 4)? };
            tiff.get(start..start + count * size)
        };
        let doubles = || Some(bytes(8)?.chunks(8).map(|bytes| f64::from_bits(decode(bytes))));
        let value = match (tag, kind) {
            _ if count == 0 || fields.get(tag).is_some() => continue,
            (tag::GEO_KEYS, SHORT) => Value::Shorts(bytes(2)?.chunks(2).map(|bytes| decode(bytes) as u16).collect()),
            (tag::GEO_TEXT, TEXT) => Value::Text(bytes(1).map(|text| text.strip_suffix(b"\0").unwrap_or(text))?.into()),
            (tag::TIE_POINTS | tag::TRANSFORMATION | tag::GEO_DOUBLES, DOUBLE) => Value::Doubles(doubles()?.collect()),
            // GDAL takes the rows to run south whatever the sign.
            (tag::PIXEL_SCALE, DOUBLE) => Value::Doubles(
                doubles()?.enumerate().map(|(axis, scale)| if axis == 1 { scale.abs() } else { scale }).collect(),
            ),
            (
                tag::GEO_KEYS
                | tag::GEO_TEXT
                | tag::GEO_DOUBLES
                | tag::TIE_POINTS
                | tag::TRANSFORMATION
                | tag::PIXEL_SCALE,
                _,
            ) => return None,
            _ => continue,
        };
        fields.set(tag, value);
    }
    Some(fields)
}
