//! Replacing objects of a PDF as editors do, by an incremental update at its end.

use std::{
    collections::BTreeMap,
    io::{self, Write},
};

use hayro::hayro_syntax::object::{Dict, FromBytes, ObjectIdentifier};

pub fn updated(original: &[u8], objects: &BTreeMap<ObjectIdentifier, Vec<u8>>) -> io::Result<Vec<u8>> {
    let mut update = b"\n".to_vec();
    let mut table = b"xref\n".to_vec();
    for (ObjectIdentifier { obj_number, gen_number }, text) in objects {
        write!(table, "{obj_number} 1\n{:010} {gen_number:05} n \n", original.len() + update.len())?;
        writeln!(update, "{obj_number} {gen_number} obj")?;
        update.extend(text);
        update.extend(b"\nendobj\n");
    }
    // A file with no table is searched for its objects, and the last of each number counts.
    if let Some((previous_table, trailer)) = last_trailer(original) {
        let table_offset = original.len() + update.len();
        update.extend(table);
        update.extend(b"trailer\n");
        // Of two entries with one key, the renderer takes the later.
        update.extend(trailer.data().strip_suffix(b">>").unwrap_or_default());
        write!(update, "/XRefStm null/Prev {previous_table}>>\nstartxref\n{table_offset}\n%%EOF\n")?;
    }
    Ok([original, &update].concat())
}

/// The offset of the newest table of objects, and the dictionary that goes with it.
fn last_trailer(pdf: &[u8]) -> Option<(usize, Dict<'_>)> {
    const KEYWORD: &[u8] = b"startxref";
    let after = &pdf[pdf.windows(KEYWORD.len()).rposition(|word| word == KEYWORD)? + KEYWORD.len()..];
    let digits = after.trim_ascii_start().split(|byte| !byte.is_ascii_digit()).next()?;
    let offset: usize = str::from_utf8(digits).ok()?.parse().ok()?;
    let table = pdf.get(offset..)?;
    let trailer = Dict::from_bytes(&table[table.windows(2).position(|pair| pair == b"<<")?..])?;
    trailer.contains_key("Root").then_some((offset, trailer))
}
