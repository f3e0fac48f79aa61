//! The notices of the page's packages.

use std::process::Command;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use super::{Component, notice_files};
use crate::process;

pub fn components() -> Result<Vec<Component>> {
    let (web, copy) = (process::root().join("web"), tempfile::tempdir()?);
    for file in [".npmrc", "package.json", "package-lock.json"] {
        std::fs::copy(web.join(file), copy.path().join(file))?;
    }
    let options = ["--omit=dev", "--omit=optional", "--ignore-scripts", "--no-audit", "--no-fund", "--prefer-offline"];
    process::output(Command::new("npm").arg("ci").args(options).current_dir(copy.path()))?;
    let lock: Value = serde_json::from_slice(&std::fs::read(web.join("package-lock.json"))?)?;
    let packages = lock["packages"].as_object().context("package-lock.json lists no packages")?;
    // The optional ones are esbuild's programs and type declarations.
    let is_bundled = |package: &Value| ["dev", "optional", "devOptional"].iter().all(|flag| package[flag] != true);
    let component = |(path, package): (&String, &Value)| {
        let name = path.rsplit("node_modules/").next().unwrap_or(path);
        let texts = notice_files(&copy.path().join(path), "")?;
        ensure!(!texts.is_empty(), "the npm package {name} has no licence file");
        let name = format!("{name} {} (npm)", package["version"].as_str().unwrap_or_default());
        Ok(Component { name, license: package["license"].as_str().unwrap_or("as below").into(), texts })
    };
    packages.iter().filter(|(path, package)| !path.is_empty() && is_bundled(package)).map(component).collect()
}
