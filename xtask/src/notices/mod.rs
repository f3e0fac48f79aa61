//! The licence notices of all that the binary embeds.

mod crates;
mod npm;

use std::collections::HashMap;
use std::fmt::Write;
use std::path::Path;

use anyhow::{Context, Result};

use crate::process;

const INTRODUCTION: &str = "\
Notices for what the postern program embeds

It holds the Rust standard library (https://www.rust-lang.org, MIT OR Apache-2.0, copyright The Rust Project
Contributors) and SQLite (https://sqlite.org, in the public domain). This software is based in part on the work of the
Independent JPEG Group.

Its coordinate systems are an extract of the EPSG Dataset, changed in form, and so not the EPSG Dataset itself. IOGP's
terms of use apply to it, and give no warranty: https://epsg.org/terms-of-use.html
";
const EPSG_EXTRACT: &str = "crates/raster/src/geo/epsg.tsv";
const NOTICE_WORDS: [&str; 7] = ["license", "licence", "copying", "copyright", "notice", "patents", "readme.ijg"];
/// Nothing in them reaches the binary.
const SKIPPED_FOLDERS: [&str; 6] = [".github", "benches", "build-aux", "examples", "node_modules", "tests"];

struct Component {
    /// With its version.
    name: String,
    license: String,
    /// Each with the name of its file.
    texts: Vec<(String, String)>,
}

pub fn render() -> Result<String> {
    let mut page = INTRODUCTION.to_owned();
    let extract = std::fs::read_to_string(process::root().join(EPSG_EXTRACT))?;
    for credit in extract.lines().map_while(|line| line.strip_prefix("# ")) {
        writeln!(page, "{credit}")?;
    }
    let mut printed = HashMap::new();
    for Component { name, license, texts } in npm::components()?.into_iter().chain(crates::components()?) {
        writeln!(page, "\n{}\n{name}\nLicense: {license}", "=".repeat(80))?;
        for (file, text) in texts {
            let words = text.split_whitespace().collect::<Vec<_>>().join(" ");
            match printed.get(&words) {
                Some(earlier) => writeln!(page, "\n--- {file}: the same text as {earlier}")?,
                None => {
                    writeln!(page, "\n--- {file}\n\n{}", text.trim_end())?;
                    printed.insert(words, format!("{file} of {name}"));
                }
            }
        }
    }
    Ok(page)
}

/// At any depth, since vendored libraries, fonts and colour profiles have their own. `within` starts each name.
fn notice_files(folder: &Path, within: &str) -> Result<Vec<(String, String)>> {
    let entries = folder.read_dir().with_context(|| format!("cannot read {}", folder.display()))?;
    let mut paths = entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    paths.sort();
    let mut texts = Vec::new();
    for path in paths {
        let own_name = path.file_name().unwrap_or_default().to_string_lossy();
        let name = format!("{within}{own_name}");
        let is_code =
            path.extension().is_some_and(|it| ["c", "h", "js", "py", "rs", "sh"].iter().any(|code| it == *code));
        if path.is_dir() {
            if !SKIPPED_FOLDERS.contains(&&*own_name) {
                texts.extend(notice_files(&path, &format!("{name}/"))?);
            }
        } else if !is_code && NOTICE_WORDS.iter().any(|word| name.to_lowercase().contains(word)) {
            texts.push((name, String::from_utf8_lossy(&std::fs::read(&path)?).into_owned()));
        }
    }
    Ok(texts)
}
