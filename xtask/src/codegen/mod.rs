//! Everything that follows from the registry: schemas, the references and the SDKs' types.

mod model;
mod python;
mod reference;
mod rust;
mod settings;
mod text;
mod typescript;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use postern_engine::Postern;
use postern_kernel::{Registry, openapi};
use serde_json::Value;

/// The one folder whose list of files is generated too.
const SCHEMAS: &str = "schemas";

type Files = BTreeMap<PathBuf, String>;

/// Writes the generated files or, with `check`, fails if that would change anything.
pub fn run(check: bool) -> Result<()> {
    let root = crate::process::root();
    let stale = synchronise(root, &generate(root)?, check)?;
    let list: String = stale.iter().map(|path| format!("\n  {}", path.display())).collect();
    ensure!(!check || stale.is_empty(), "generated files are out of date; run `cargo xtask codegen`:{list}");
    println!("codegen: {} files changed", stale.len());
    Ok(())
}

fn generate(root: &Path) -> Result<Files> {
    let document = openapi::document(&Registry::<Postern>::collect()?, "Postern", env!("CARGO_PKG_VERSION"));
    let api = model::Api::read(&document)?;
    let json = |value: &Value| format!("{value:#}\n");
    let mut files = Files::from([
        (Path::new(SCHEMAS).join("openapi.json"), json(&document)),
        ("docs/operations.md".into(), reference::render(&api)),
        ("docs/settings.md".into(), settings::render()),
        ("crates/client/src/types.rs".into(), rust::render(&api, root)?),
        ("sdks/python/src/postern/types.py".into(), python::types(&api)),
        ("sdks/python/src/postern/_operations.py".into(), python::operations(&api)),
        ("sdks/typescript/src/types.ts".into(), typescript::render(&api)),
    ]);
    for operation in &api.operations {
        let path = |side| Path::new(SCHEMAS).join(format!("{}.{side}.json", operation.id));
        files.insert(path("input"), json(operation.input_schema));
        files.extend(operation.output_schema.map(|schema| (path("output"), json(schema))));
    }
    Ok(files)
}

/// Returns the paths that differ from `files`, and mends them unless `check` is set.
fn synchronise(root: &Path, files: &Files, check: bool) -> Result<Vec<PathBuf>> {
    let mut stale = Vec::new();
    for (path, wanted) in files {
        let target = root.join(path);
        // Git may check text out with Windows line ends.
        if fs::read_to_string(&target).is_ok_and(|found| found.replace("\r\n", "\n") == *wanted) {
            continue;
        }
        stale.push(path.clone());
        if !check {
            fs::create_dir_all(target.parent().unwrap_or(root))?;
            fs::write(&target, wanted).with_context(|| format!("cannot write {}", path.display()))?;
        }
    }
    for entry in fs::read_dir(root.join(SCHEMAS)).into_iter().flatten() {
        let path = Path::new(SCHEMAS).join(entry?.file_name());
        if !files.contains_key(&path) {
            if !check {
                fs::remove_file(root.join(&path)).with_context(|| format!("cannot remove {}", path.display()))?;
            }
            stale.push(path);
        }
    }
    Ok(stale)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_check_reports_what_a_write_mends() {
        let folder = tempfile::tempdir().unwrap();
        let root = folder.path();
        let files = |names: [&str; 2], text: &str| names.map(|name| (Path::new(SCHEMAS).join(name), text.into()));
        synchronise(root, &files(["changed", "extra"], "old").into(), false).unwrap();

        let wanted = files(["changed", "missing"], "new").into();
        let stale = ["changed", "missing", "extra"].map(|name| Path::new(SCHEMAS).join(name));
        assert_eq!(synchronise(root, &wanted, true).unwrap(), stale);
        assert_eq!(synchronise(root, &wanted, false).unwrap(), stale);
        assert!(synchronise(root, &wanted, true).unwrap().is_empty());
    }
}
