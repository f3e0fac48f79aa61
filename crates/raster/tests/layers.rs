//! The modules depend one way, in the order that lib.rs lists them.

use std::collections::HashMap;
use std::fs;
use std::path::Path;

fn source_of(path: &Path) -> String {
    match fs::read_dir(path) {
        Ok(folder) => folder.map(|entry| source_of(&entry.unwrap().path())).collect(),
        Err(_) if path.ends_with("tests.rs") || path.extension().is_some_and(|it| it != "rs") => String::new(),
        Err(_) => fs::read_to_string(path.with_extension("rs")).unwrap(),
    }
}

/// `a` and `c` of `{a::{b}, c::D}`.
fn first_segments(tree: &str) -> Vec<&str> {
    let mut depth = 0;
    let is_outer_comma = |letter: char| {
        depth += i32::from(letter == '{') - i32::from(letter == '}');
        letter == ',' && depth == 0
    };
    let paths = tree.strip_prefix('{').unwrap_or(tree).split(is_outer_comma);
    paths.filter_map(|path| path.trim().split([':', '}']).next()).filter(|segment| !segment.is_empty()).collect()
}

#[test]
fn a_module_imports_only_from_the_layers_below_it() {
    let (folder, mut layers) = (Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), HashMap::new());
    let root = source_of(&folder.join("lib"));
    for (layer, paragraph) in root.split("\n\n").enumerate() {
        let names = paragraph.lines().filter_map(|line| line.trim_start_matches("pub ").strip_prefix("mod "));
        layers.extend(names.map(|name| (name.trim_end_matches(';'), layer)));
    }
    assert!(["tiff", "warp", "style", "encode"].is_sorted_by_key(|module| layers[module]));
    for (module, layer) in &layers {
        let source = source_of(&folder.join(module));
        for statement in source.split("use crate::").skip(1) {
            for imported in first_segments(statement.split(';').next().unwrap()) {
                let below = imported == *module || layers.get(imported).is_some_and(|other| other < layer);
                assert!(below, "{module} imports crate::{imported}");
            }
        }
    }
}
