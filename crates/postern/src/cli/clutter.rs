//! What systems and programs leave in a folder for their own use. Bins, snapshots and thumbnails hold files that were
//! deleted, and a lock file names whoever had the document open. `web/console/share/selection.ts` has the same list.

/// In lower case.
const NAMES: [&str; 22] = [
    // Windows
    "$recycle.bin",
    "desktop.ini",
    "dfsrprivate",
    "ehthumbs.db",
    "ehthumbs_vista.db",
    "found.000",
    "recycler",
    "system volume information",
    "thumbs.db",
    // macOS and Linux
    "__macosx",
    "icon\r",
    "lost+found",
    "network trash folder",
    "temporary items",
    // Synology, QNAP and NetApp
    "#recycle",
    "#snapshot",
    "@eadir",
    "@recently-snapshot",
    "@recycle",
    "@sharesnap",
    "@tmp",
    "~snapshot",
];
/// The lock files of AutoCAD, Access and ArcGIS.
const ENDINGS: [&str; 7] = [".dwl", ".dwl2", ".laccdb", ".ed.lock", ".rd.lock", ".sr.lock", ".wr.lock"];
/// Office's lock files, and the bins of macOS and Linux.
const BEGINNINGS: [&str; 2] = ["~$", ".trash"];

pub fn is_clutter(name: &str) -> bool {
    let name = name.to_lowercase();
    NAMES.contains(&&*name)
        || BEGINNINGS.iter().any(|beginning| name.starts_with(beginning))
        || ENDINGS.iter().any(|ending| name.ends_with(ending))
        // Office's copy of a document that is being saved.
        || name.starts_with('~') && name.ends_with(".tmp")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_console_has_the_same_list() {
        let source = concat!(env!("CARGO_MANIFEST_DIR"), "/../../web/console/share/selection.ts");
        let source = std::fs::read_to_string(source).unwrap();
        for text in [&NAMES[..], &ENDINGS, &BEGINNINGS].concat() {
            assert!(source.contains(&format!("{text:?}")), "{text}");
        }
    }
}
