//! The notices of the crates that are linked into the binary, with the C libraries and data that they carry.

use std::collections::HashSet;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use super::{Component, notice_files};
use crate::process;

/// For crates that name a licence and ship no text of it.
const STANDARD_TEXTS: [(&str, &str); 2] =
    [("MIT", include_str!("MIT.txt")), ("BSD-3-Clause", include_str!("BSD-3-Clause.txt"))];

fn cargo(arguments: &str) -> Result<String> {
    process::output(process::plain("cargo").args(arguments.split(' ')).current_dir(process::root()))
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

pub fn components() -> Result<Vec<Component>> {
    // The metadata's own graph also holds what only tests and unused features need.
    let tree = cargo("tree --locked --package postern --edges normal,no-proc-macro --prefix none")?;
    let linked: HashSet<Vec<&str>> = tree.lines().map(|line| line.split(' ').take(2).collect()).collect();
    let metadata = cargo("metadata --locked --format-version 1 --filter-platform host-tuple")?;
    let metadata: Value = serde_json::from_str(&metadata)?;
    let is_linked = |package: &&Value| {
        let version = format!("v{}", text(&package["version"]));
        !package["source"].is_null() && linked.contains(&vec![text(&package["name"]), &version])
    };
    let packages = metadata["packages"].as_array().context("cargo lists no packages")?;
    packages.iter().filter(is_linked).map(component).collect()
}

fn component(package: &Value) -> Result<Component> {
    let (name, license) =
        (format!("{} {}", text(&package["name"]), text(&package["version"])), text(&package["license"]));
    let folder = Path::new(text(&package["manifest_path"])).parent().context("a manifest lies in a folder")?;
    let mut texts = notice_files(folder, "")?;
    // Those cover xz's scripts and build system. liblzma itself is 0BSD.
    texts.retain(|(file, _)| !(file.starts_with("xz/COPYING.") && file.contains("GPL")));
    let offered = |id: &str| !license.contains(" AND ") && license.split([' ', '/']).any(|word| word == id);
    if texts.iter().all(|(file, _)| file.contains('/'))
        && let Some((id, standard)) = STANDARD_TEXTS.iter().find(|(id, _)| offered(id))
    {
        let authors: Vec<_> = package["authors"].as_array().into_iter().flatten().map(text).collect();
        let holders = if authors.is_empty() { format!("the authors of {name}") } else { authors.join(", ") };
        texts.insert(0, (format!("{id}, in its standard words"), format!("Copyright (c) {holders}\n\n{standard}")));
    }
    ensure!(!texts.is_empty(), "{name} has no licence file, and there is no standard text for {license:?}");
    Ok(Component { name, license: if license.is_empty() { "as below" } else { license }.into(), texts })
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::component;

    #[test]
    fn a_crate_needs_a_licence_file_or_a_licence_whose_text_is_known() {
        let folder = tempfile::tempdir().unwrap();
        let manifest = folder.path().join("Cargo.toml");
        let files = |license: Option<&str>| {
            let found = component(&json!({"name": "a", "version": "1", "license": license, "manifest_path": manifest}));
            found.ok().map(|component| component.texts.len())
        };
        assert_eq!([files(None), files(Some("MIT AND Zlib")), files(Some("Zlib OR MIT"))], [None, None, Some(1)]);
        std::fs::create_dir(folder.path().join("vendor")).unwrap();
        std::fs::write(folder.path().join("vendor/COPYING"), "Terms").unwrap();
        assert_eq!(files(Some("MIT")), Some(2));
    }
}
