//! What a request under a WMTS URL asks for, in the RESTful form or with key-value pairs.

use postern_kernel::{Problem, Result};

pub const CAPABILITIES: &str = "WMTSCapabilities.xml";

pub enum Asked {
    Capabilities,
    /// `file` is the row, with the format as its extension.
    Tile {
        matrix: String,
        column: String,
        file: String,
    },
}

/// `rest` is the path after the service's root. Clients differ in whether they take the URL that they were given for
/// that root, and add the standard's file name to it once more.
pub fn asked(rest: &[&str], query: &str) -> Result<Asked> {
    if !rest.iter().all(|segment| ["", "1.0.0", CAPABILITIES].contains(segment)) {
        let [matrix, column, file] = *rest else { return Err(Problem::not_found("Route")) };
        return Ok(Asked::Tile { matrix: matrix.into(), column: column.into(), file: file.into() });
    }
    let parameter = |wanted: &str| {
        let found = form_urlencoded::parse(query.as_bytes()).find(|(name, _)| name.eq_ignore_ascii_case(wanted));
        found.map(|(_, value)| value.to_ascii_lowercase())
    };
    let required = |name: &str| parameter(name).ok_or_else(|| Problem::invalid(name, "Is required for GetTile"));
    match parameter("Request").as_deref() {
        None | Some("getcapabilities") => Ok(Asked::Capabilities),
        Some("gettile") => {
            let format = parameter("Format").unwrap_or_else(|| "png".into());
            let file = format!("{}.{}", required("TileRow")?, format.trim_start_matches("image/"));
            Ok(Asked::Tile { matrix: required("TileMatrix")?, column: required("TileCol")?, file })
        }
        Some(_) => Err(Problem::invalid("Request", "Must be GetCapabilities or GetTile")),
    }
}
