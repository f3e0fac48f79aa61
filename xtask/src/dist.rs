//! The release tarball.

use std::env::consts::{ARCH, OS};
use std::process::Command;

use anyhow::Result;

use crate::{notices, process};

/// Prints the tarball's path.
pub fn run() -> Result<()> {
    let name = format!("postern-{}-{ARCH}-{OS}", env!("CARGO_PKG_VERSION"));
    let (binary, staging, dist) =
        (process::release_binary()?, tempfile::tempdir()?, process::target_dir().join("dist"));
    let (folder, tarball) = (staging.path().join(&name), dist.join(format!("{name}.tar.gz")));
    std::fs::create_dir_all(folder.join("completions"))?;
    std::fs::create_dir_all(&dist)?;
    let manual = ["README.md", "CHANGELOG.md", "docs"];
    process::run(Command::new("cp").current_dir(process::root()).arg("-R").args(manual).arg(&binary).arg(&folder))?;
    std::fs::write(folder.join("NOTICES.txt"), notices::render()?)?;
    for (shell, file) in [("bash", "postern.bash"), ("zsh", "_postern"), ("fish", "postern.fish")] {
        let script = process::output(Command::new(&binary).args(["completions", shell]))?;
        std::fs::write(folder.join("completions").join(file), script + "\n")?;
    }
    process::run(Command::new("tar").arg("-czf").arg(&tarball).arg("-C").arg(staging.path()).arg(&name))?;
    println!("{}", tarball.display());
    Ok(())
}
