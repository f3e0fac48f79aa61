//! Which of a folder's images are sheets of one mosaic.

use std::collections::HashMap;

use super::fit::{Rectangle, fit};
use crate::file::ImageFile;

/// As for one file.
const MAX_SIDE: f64 = (1 << 22) as f64;
/// Sheets with a wider gap, in sides of the larger one, are separate sites. As one layer they would be specks.
const MAX_GAP: f64 = 16.0;

/// A file's number, and where it lies among those that it fits.
type Placed = (usize, Rectangle);

/// For each mosaic, the numbers of its files in order of name. Only files with equal `bands` join.
pub(crate) fn gather<Band: PartialEq>(files: &[ImageFile], bands: &[Band]) -> Vec<Vec<usize>> {
    let mut by_name: Vec<_> = (0..files.len()).collect();
    by_name.sort_by_key(|number| &files[*number].name);
    let mut kinds: Vec<Vec<Placed>> = Vec::new();
    for number in by_name {
        let info = &files[number].info;
        let found = kinds.iter_mut().filter(|kind| bands[kind[0].0] == bands[number]).find_map(|kind| {
            let place = fit(&files[kind[0].0].info, info)?;
            Some((kind, place))
        });
        match found {
            Some((kind, place)) => kind.push((number, place)),
            None => kinds.push(vec![(number, Rectangle([0.0; 2], info.size()))]),
        }
    }
    let in_order = |site: Vec<Placed>| {
        let mut numbers: Vec<_> = site.into_iter().map(|(number, _)| number).collect();
        numbers.sort_by_key(|number| (&files[*number].name, *number));
        numbers
    };
    kinds.into_iter().flat_map(|kind| side_by_side(kind, files)).flat_map(sites).map(in_order).collect()
}

fn have_room(sheets: &[Placed], more: &[Placed]) -> bool {
    let is_beside = |a: &Rectangle, b: &Rectangle| a.overlap(b) < a.area().min(b.area()) / 2.0;
    more.iter().all(|(_, new)| sheets.iter().all(|(_, old)| is_beside(old, new)))
}

/// Where the sheets of a surface and of a terrain model lie together, only names tell them apart. So those whose names
/// differ only in digits are gathered first, and such a series joins another as a whole, or not at all.
fn side_by_side(kind: Vec<Placed>, files: &[ImageFile]) -> Vec<Vec<Placed>> {
    let (mut series, mut named) = (Vec::<(String, Vec<Placed>)>::new(), HashMap::<String, Vec<usize>>::new());
    for sheet in kind {
        let pattern = files[sheet.0].name.replace(|letter: char| letter.is_ascii_digit(), "");
        let namesakes = named.entry(pattern.clone()).or_default();
        match namesakes.iter().find(|place| have_room(&series[**place].1, &[sheet])) {
            Some(place) => series[*place].1.push(sheet),
            None => {
                namesakes.push(series.len());
                series.push((pattern, vec![sheet]));
            }
        }
    }
    let mut groups = Vec::<(String, Vec<Placed>)>::new();
    for (pattern, sheets) in series {
        let open = groups.iter_mut().rev().filter(|(_, others)| have_room(others, &sheets));
        match open.max_by_key(|(other, _)| likeness(other, &pattern)) {
            Some((_, others)) => others.extend(sheets),
            None => groups.push((pattern, sheets)),
        }
    }
    groups.into_iter().map(|(_, sheets)| sheets).collect()
}

/// How much of their start and of their end two names share.
fn likeness(one: &str, other: &str) -> usize {
    let is_same = |(a, b): &(u8, u8)| a == b;
    one.bytes().zip(other.bytes()).take_while(is_same).count()
        + one.bytes().rev().zip(other.bytes().rev()).take_while(is_same).count()
}

fn sites(mut sheets: Vec<Placed>) -> Vec<Vec<Placed>> {
    let mut sites = Vec::new();
    while let Some(first) = sheets.pop() {
        let (mut site, mut whole, mut next) = (vec![first], first.1, 0);
        while let Some(&(_, known)) = site.get(next) {
            let joins = |(_, place): &mut Placed| {
                let is_near = known.gap(place) <= MAX_GAP * known.longest_side().max(place.longest_side());
                let joins = is_near && whole.union(*place).longest_side() < MAX_SIDE;
                whole = if joins { whole.union(*place) } else { whole };
                joins
            };
            site.extend(sheets.extract_if(.., joins));
            next += 1;
        }
        sites.push(site);
    }
    sites
}
