//! A JP2's palette, and the box that says which component goes through which of its columns.

use super::{
    bytes::{Depth, Numbers},
    codestream::{Component, MAX_BANDS},
};
use crate::error::{Error, Result};

/// The standard allows 1,024.
const MAX_ENTRIES: usize = 4096;

/// Where a band's values come from.
#[derive(Clone)]
pub struct Channel {
    pub component: usize,
    pub depth: Depth,
    /// The value for each of the component's. It is never empty.
    pub table: Option<Vec<i32>>,
}

/// A channel for each component.
pub fn direct(components: &[Component]) -> Vec<Channel> {
    let channel = |(component, Component { depth, .. }): (_, &_)| Channel { component, depth: *depth, table: None };
    components.iter().enumerate().map(channel).collect()
}

pub fn apply(palette: &[u8], mapping: Option<&[u8]>, components: &[Component]) -> Result<Vec<Channel>> {
    let invalid = || Error::damaged("its palette is not valid");
    let mut numbers = Numbers(palette);
    let (entries, count) = (numbers.take(2)? as usize, numbers.take(1)?);
    let depths = (0..count).map(|_| numbers.depth()).collect::<Result<Vec<_>>>()?;
    if !(1..=MAX_ENTRIES).contains(&entries) || count == 0 || depths.iter().any(|depth| depth.bits > 31) {
        return Err(invalid());
    }
    let mut columns = vec![Vec::new(); depths.len()];
    for _ in 0..entries {
        for (column, depth) in columns.iter_mut().zip(&depths) {
            let unused = 32 - depth.bits;
            let value = (numbers.take(depth.bits.div_ceil(8))? as u32) << unused;
            column.push(if depth.signed { value as i32 >> unused } else { (value >> unused) as i32 });
        }
    }

    let channel = |&[high, low, kind, column]: &[u8; 4]| {
        let (component, column) = (usize::from(u16::from_be_bytes([high, low])), usize::from(column));
        let depth = components.get(component)?.depth;
        match kind {
            0 => Some(Channel { component, depth, table: None }),
            1 => Some(Channel { component, depth: *depths.get(column)?, table: Some(columns[column].clone()) }),
            _ => None,
        }
    };
    match mapping.map(<[u8]>::as_chunks) {
        Some((uses, [])) if (1..=MAX_BANDS).contains(&uses.len()) => uses.iter().map(channel).collect(),
        // Some writers leave the box out where there is only one way to read the palette.
        None if components.len() == 1 => (0..count as u8).map(|column| channel(&[0, 0, 1, column])).collect(),
        _ => None,
    }
    .ok_or_else(invalid)
}
