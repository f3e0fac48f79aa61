//! Builds the recipient's page and the console from `web/` into `OUT_DIR`, and writes nothing in the source tree.

use std::error::Error;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

type Result<T = ()> = std::result::Result<T, Box<dyn Error>>;

/// The folders that the build reads. The console is a client of the TypeScript SDK.
const SOURCES: [&str; 3] = ["sdks/typescript/src", "web/console", "web/src"];
const SETTINGS: [&str; 5] =
    ["web/.npmrc", "web/build.js", "web/package-lock.json", "web/package.json", "web/tsconfig.json"];
const OLDEST_NODE: u32 = 20;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if env::var_os("CARGO_FEATURE_PAGE").is_some()
        && let Err(cause) = build_page()
    {
        println!("cargo::error=The recipient's page could not be built: {cause}");
        println!(
            "cargo::error=It needs Node.js {OLDEST_NODE} or later, with npm, on the PATH. \
             To leave the page out instead, pass --no-default-features"
        );
        std::process::exit(1);
    }
}

fn build_page() -> Result {
    let output = PathBuf::from(env::var("OUT_DIR")?);
    let workshop = output.join("web");
    check_node()?;
    // A source file that was deleted must not live on in the copy.
    for folder in SOURCES.map(|folder| output.join(folder)).iter().filter(|folder| folder.exists()) {
        fs::remove_dir_all(folder)?;
    }
    for input in SOURCES.into_iter().chain(SETTINGS) {
        let path = Path::new("../..").join(input);
        println!("cargo::rerun-if-changed={}", path.display());
        copy(&path, &output.join(input)).map_err(|cause| format!("cannot copy {}: {cause}", path.display()))?;
    }
    install_packages(&workshop)?;
    run(Command::new("node").arg("build.js").arg(&output).current_dir(&workshop))?;
    ["page", "console"].into_iter().try_for_each(|site| list_assets(&output.join(site)))
}

fn check_node() -> Result {
    let version = run(Command::new("node").arg("--version"))?;
    let major: u32 = version.trim_start_matches('v').split('.').next().unwrap_or_default().parse()?;
    if major < OLDEST_NODE { Err(format!("Node.js is {}", version.trim()).into()) } else { Ok(()) }
}

/// Does not copy permissions: a read-only source would make a copy that the next build cannot replace.
fn copy(from: &Path, to: &Path) -> io::Result<()> {
    if !from.is_dir() {
        return fs::write(to, fs::read(from)?);
    }
    fs::create_dir_all(to)?;
    for entry in fs::read_dir(from)? {
        let name = entry?.file_name();
        copy(&from.join(&name), &to.join(&name))?;
    }
    Ok(())
}

fn install_packages(workshop: &Path) -> Result {
    let (wanted, stamp) = (fs::read(workshop.join("package-lock.json"))?, workshop.join("node_modules/.installed"));
    if fs::read(&stamp).is_ok_and(|installed| installed == wanted) {
        return Ok(());
    }
    // esbuild's binary is an optional dependency, which a user's own settings may leave out.
    let options = ["--omit=dev", "--include=optional", "--ignore-scripts", "--no-audit", "--no-fund"];
    run(Command::new("npm").arg("ci").args(options).current_dir(workshop))?;
    Ok(fs::write(stamp, wanted)?)
}

/// Returns what the command printed.
fn run(command: &mut Command) -> Result<String> {
    let program = command.get_program().display().to_string();
    let output = command.output().map_err(|cause| format!("cannot run `{program}`: {cause}"))?;
    if !output.status.success() {
        eprintln!("{}", String::from_utf8_lossy(&output.stderr));
        return Err(format!("`{program}` failed ({})", output.status).into());
    }
    Ok(String::from_utf8(output.stdout)?)
}

/// Writes the expression that `routes/page.rs` includes.
fn list_assets(output: &Path) -> Result {
    let mut paths = fs::read_dir(output.join("assets"))?.map(|it| Ok(it?.path())).collect::<Result<Vec<_>>>()?;
    paths.sort();
    let mut entries = String::new();
    for path in paths {
        writeln!(entries, "({:?}, include_bytes!({path:?})),", path.file_name().unwrap_or_default())?;
    }
    Ok(fs::write(output.join("assets.rs"), format!("&[\n{entries}]\n"))?)
}
