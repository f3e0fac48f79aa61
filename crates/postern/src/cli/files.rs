//! Finding the files that `postern share` was given.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::output::printable;

pub struct File {
    pub path: PathBuf,
    /// With slashes for the folders that it lies in.
    pub name: String,
    pub size: u64,
}

pub struct Selection {
    pub files: Vec<File>,
    /// None for a single file, which is shared by itself.
    pub folder_name: Option<String>,
}

fn name_of(path: &Path) -> Result<String> {
    // `.` and `..` have a name only once they are resolved.
    let named = if path.file_name().is_some() { path.into() } else { path.canonicalize()? };
    let name = named.file_name().unwrap_or("files".as_ref()).to_str();
    Ok(name.with_context(|| format!("the name of {} is not UTF-8: rename it", path.display()))?.into())
}

fn unreadable(path: &Path) -> String {
    format!("cannot read {}", path.display())
}

pub fn select(paths: &[PathBuf]) -> Result<Selection> {
    let mut files = Vec::new();
    for path in paths {
        path.metadata().with_context(|| unreadable(path))?;
        let name = if paths.len() == 1 && path.is_dir() { String::new() } else { name_of(path)? };
        collect(path, name, &mut files)?;
    }
    if files.is_empty() {
        bail!(
            "there is no file to share in {}",
            paths.iter().map(|it| it.display().to_string()).collect::<Vec<_>>().join(", ")
        );
    }
    let folder_name = match paths {
        [only] if only.is_dir() => Some(name_of(only)?),
        [_] => None,
        _ => Some("Shared files".into()),
    };
    Ok(Selection { files, folder_name })
}

fn collect(path: &Path, name: String, files: &mut Vec<File>) -> Result<()> {
    let metadata = path.metadata().with_context(|| unreadable(path))?;
    if metadata.is_file() {
        std::fs::File::open(path).with_context(|| unreadable(path))?;
        files.push(File { path: path.into(), name, size: metadata.len() });
        return Ok(());
    }
    if !metadata.is_dir() {
        bail!("{} is neither a file nor a folder", path.display());
    }
    let entries = path.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut entries: Vec<PathBuf> = entries.with_context(|| unreadable(path))?;
    entries.sort();
    for entry in entries {
        let own_name = name_of(&entry)?;
        // What a look into the folder does not show, such as .env or a link to elsewhere, is not meant for outsiders.
        if own_name.starts_with('.') || entry.is_symlink() {
            let shown = printable(&entry.display().to_string());
            eprintln!("Left out {shown}: hidden files and symbolic links are shared only if you name them.");
        } else {
            collect(&entry, if name.is_empty() { own_name } else { format!("{name}/{own_name}") }, files)?;
        }
    }
    Ok(())
}
