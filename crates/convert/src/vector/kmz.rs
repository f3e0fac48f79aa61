//! Which KML files of a KMZ are shown: the main one, and those that it links to.

use std::{
    collections::{HashMap, VecDeque},
    fs::File,
    io::BufReader,
};

use percent_encoding::percent_decode_str;

use super::{collection::Collection, damaged, kml, text, unreadable};
use crate::error::Result;

pub fn read(file: &File, collection: &mut Collection) -> Result<()> {
    let failure = |error| match error {
        zip::result::ZipError::Io(error) => unreadable(error),
        _ => damaged("it is not a ZIP archive that can be read, as a KMZ must be"),
    };
    let mut archive = zip::ZipArchive::new(BufReader::new(file)).map_err(failure)?;
    let names =
        (0..archive.len()).map(|index| (resolved("", archive.name_for_index(index).unwrap_or_default()), index));
    let mut unread: HashMap<String, usize> =
        names.filter(|(name, _)| name.ends_with(".kml") && !name.starts_with("__macosx/")).collect();

    let main = unread.iter().min_by_key(|(name, index)| (name.matches('/').count(), *name != "doc.kml", **index));
    let mut queue = VecDeque::from_iter(main.map(|(name, _)| name.clone()));
    let mut has_link_switched_off = false;
    while let Some(name) = queue.pop_front() {
        let Some(index) = unread.remove(&name) else { continue };
        for link in kml::read(&text(archive.by_index(index).map_err(failure)?)?, collection)? {
            if link.is_on {
                queue.push_back(resolved(&name, &link.href));
                queue.push_back(resolved(&name, &percent_decode_str(&link.href).decode_utf8_lossy()));
            } else {
                has_link_switched_off = true;
                collection.count_switched_off();
            }
        }
        // People zip several files into one layer. But an area must hold no more than Google Earth shows, and a file
        // that nothing has named may belong to a link that is off.
        if queue.iter().all(|name| !unread.contains_key(name)) && !collection.is_area() && !has_link_switched_off {
            queue.extend(unread.iter().min_by_key(|(_, index)| **index).map(|(name, _)| name.clone()));
        }
    }
    if !unread.is_empty() {
        collection.note("Its KML files that the main one does not show are left out.");
    }
    Ok(())
}

/// The name in the archive, in lower case, that `href` means in the file `from`.
fn resolved(from: &str, href: &str) -> String {
    let mut parts = Vec::from_iter(from.split('/'));
    parts.pop();
    for part in href.split(['/', '\\']) {
        match part {
            "" | "." => {}
            ".." => drop(parts.pop()),
            _ => parts.push(part),
        }
    }
    parts.join("/").to_lowercase()
}
