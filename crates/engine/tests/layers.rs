//! The modules depend one way, in the order that lib.rs lists them.

use std::collections::HashMap;
use std::fs;
use std::path::Path;

fn source_of(path: &Path) -> String {
    match fs::read_dir(path) {
        Ok(folder) => folder.map(|entry| source_of(&entry.unwrap().path())).collect(),
        Err(_) => fs::read_to_string(path.with_extension("rs")).unwrap(),
    }
}

#[test]
fn a_module_imports_only_from_the_layers_below_it() {
    let (folder, mut layers) = (Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), HashMap::new());
    let root = source_of(&folder.join("lib"));
    for (layer, paragraph) in root.split("\n\n").enumerate() {
        let names = paragraph.lines().filter_map(|line| line.trim_start_matches("pub ").strip_prefix("mod "));
        layers.extend(names.map(|name| (name.trim_end_matches(';'), layer)));
    }
    assert!(layers["clock"] < layers["access"] && layers["access"] < layers["host"]);
    for (module, layer) in &layers {
        let source = source_of(&folder.join(module));
        for path in source.split("crate::").skip(1) {
            let imported = path.split(|c: char| !c.is_ascii_lowercase() && c != '_').next().unwrap();
            let below = imported == *module || layers.get(imported).is_some_and(|other| other < layer);
            assert!(below, "{module} imports crate::{}", path.lines().next().unwrap());
        }
    }
}
