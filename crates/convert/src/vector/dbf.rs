//! A Shapefile's table. The `dbase` crate would lose the order of columns, round long numbers, fail the file for one
//! odd cell, and skip deleted rows, which must stay in step with their shapes.

use std::{
    fs::File,
    io::{BufReader, Read, Seek, SeekFrom},
    ops::Range,
};

use encoding_rs::Encoding;
use serde_json::{Map, Value};

use super::{damaged, unreadable};
use crate::{error::Result, text::guess_encoding};

const ENTRY_BYTES: usize = 32;
const END_OF_COLUMNS: u8 = 0x0D;
const SAMPLE_BYTES: u64 = 8 << 20;

struct Column {
    name: String,
    kind: u8,
    place: Range<usize>,
}

pub struct Table {
    rows: BufReader<File>,
    row: Vec<u8>,
    rows_left: u32,
    columns: Vec<Column>,
    encoding: &'static Encoding,
    /// It names a code page that is not known, such as one of DOS, and has letters that depend on it.
    pub is_guessed: bool,
}

/// From the text of a `.cpg` file, such as `UTF-8`, `1252`, `ANSI 1251` or `88591`.
fn named_encoding(text: &[u8]) -> Option<&'static Encoding> {
    let text = String::from_utf8_lossy(text).trim_start_matches('\u{feff}').trim().to_lowercase();
    let label = match text.trim_start_matches("ansi").trim_start_matches("cp").trim() {
        "65001" => "utf-8".into(),
        "932" => "shift_jis".into(),
        "936" => "gbk".into(),
        "949" => "euc-kr".into(),
        "950" => "big5".into(),
        code if code.starts_with("8859") => format!("iso-8859-{}", code[4..].trim_start_matches('-')),
        code if code.starts_with("125") || code == "874" => format!("windows-{code}"),
        _ => text.clone(),
    };
    Encoding::for_label(label.as_bytes()).filter(|encoding| encoding.is_ascii_compatible())
}

/// From the header's language driver. Those for Western Europe are left out, since writers set them by habit.
fn driver_encoding(driver: u8) -> Option<&'static Encoding> {
    let code = match driver {
        0x13 | 0x7B => "932",
        0x4D | 0x7A => "936",
        0x4E | 0x79 => "949",
        0x4F | 0x78 => "950",
        0x26 | 0x65 => "866",
        0xC8 => "1250",
        0xC9 => "1251",
        0xCA => "1254",
        0xCB => "1253",
        _ => return None,
    };
    named_encoding(code.as_bytes())
}

impl Table {
    pub fn open(file: &File, code_page: Option<&[u8]>) -> Result<Self> {
        let (mut rows, mut header) = (BufReader::new(file.try_clone()?), [0; ENTRY_BYTES]);
        rows.read_exact(&mut header).map_err(unreadable)?;
        let [header_bytes, row_bytes] = [8, 10].map(|at| usize::from(u16::from_le_bytes([header[at], header[at + 1]])));
        let mut entries = vec![0; header_bytes.saturating_sub(ENTRY_BYTES)];
        rows.read_exact(&mut entries).map_err(unreadable)?;
        let entries = entries.as_chunks::<ENTRY_BYTES>().0.iter().take_while(|entry| entry[0] != END_OF_COLUMNS);
        let name =
            |entry: &[u8; ENTRY_BYTES]| Vec::from_iter(entry[..11].iter().copied().take_while(|byte| *byte != 0));

        let mut sample = entries.clone().map(name).collect::<Vec<_>>().join(&b' ');
        rows.by_ref().take(SAMPLE_BYTES).read_to_end(&mut sample)?;
        sample.retain(|byte| *byte != 0);
        rows.seek(SeekFrom::Start(header_bytes as u64))?;
        let encoding = code_page.and_then(named_encoding).or(driver_encoding(header[29]));
        let names_one = code_page.is_some() || matches!(header[29], 0x01 | 0x02 | 0x64 | 0x66 | 0x67 | 0x6A | 0x6B);
        let is_guessed = encoding.is_none() && names_one && str::from_utf8(&sample).is_err();
        let encoding = encoding.unwrap_or_else(|| guess_encoding(&sample, false));

        let mut end = 1;
        let column = |entry: &[u8; ENTRY_BYTES]| {
            let start = end;
            end += usize::from(entry[16]);
            Column { name: encoding.decode(&name(entry)).0.into(), kind: entry[11], place: start..end }
        };
        let columns = entries.map(column).collect();
        if end > row_bytes {
            return Err(damaged("its .dbf file is not a table"));
        }
        let rows_left = u32::from_le_bytes([header[4], header[5], header[6], header[7]]);
        Ok(Self { rows, row: vec![0; row_bytes], rows_left, columns, encoding, is_guessed })
    }

    /// `None` for a row that was deleted.
    pub fn next_row(&mut self) -> Result<Option<Map<String, Value>>> {
        let fewer = || damaged("its .dbf file has fewer rows than there are shapes");
        self.rows_left = self.rows_left.checked_sub(1).ok_or_else(fewer)?;
        self.rows.read_exact(&mut self.row).map_err(unreadable)?;
        let cell = |column: &Column| (column.name.clone(), self.value(column));
        Ok((self.row[0] != b'*').then(|| self.columns.iter().map(cell).collect()))
    }

    fn value(&self, column: &Column) -> Value {
        let text = self.encoding.decode_without_bom_handling(&self.row[column.place.clone()]).0;
        let text = text.split('\0').next().unwrap_or_default().trim();
        match column.kind {
            _ if text.is_empty() => Value::Null,
            b'C' => text.into(),
            b'N' | b'F' if text.starts_with('*') => Value::Null,
            b'N' | b'F' => {
                let real = || text.replace(',', ".").parse::<f64>().map_or_else(|_| text.into(), Value::from);
                text.parse::<i64>().map_or_else(|_| real(), Value::from)
            }
            b'L' if text != "?" => matches!(text, "T" | "t" | "Y" | "y" | "1").into(),
            b'D' if text == "00000000" => Value::Null,
            b'D' if text.len() == 8 && text.is_ascii() => {
                format!("{}-{}-{}", &text[..4], &text[4..6], &text[6..]).into()
            }
            b'D' => text.into(),
            _ => Value::Null,
        }
    }
}
