//! Finding the files that `postern share` was given.

use std::collections::{HashMap, HashSet};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use postern_convert::ShapefilePart;
use postern_raster::{SideKind, side_file_names};
use postern_store::Timestamp;

use super::clutter::is_clutter;
use super::output::printable;

pub struct File {
    pub path: PathBuf,
    /// With slashes for the folders that it lies in.
    pub name: String,
    pub size: u64,
    pub modified: Option<Timestamp>,
    /// It was taken along with the one image that is shared.
    pub side_file: bool,
    /// Its change time when it was found. A program may set a file's date back, but not this.
    pub changed: [i64; 2],
}

impl File {
    /// Else what arrives may be half of one version and half of another.
    pub fn check_unchanged(&self) -> Result<()> {
        let now = self.path.metadata().with_context(|| unreadable(&self.path))?;
        if (now.len(), change_time(&now)) != (self.size, self.changed) {
            bail!("it changed while it was being shared: share it once nothing writes to it");
        }
        Ok(())
    }
}

fn change_time(metadata: &std::fs::Metadata) -> [i64; 2] {
    [metadata.ctime(), metadata.ctime_nsec()]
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
        // Among several paths it was swept up, as by `*`, rather than chosen.
        if paths.len() > 1 && is_clutter(&name) {
            tell_of_clutter(path);
        } else {
            collect(path, name, &mut files)?;
        }
    }
    if files.is_empty() {
        bail!(
            "there is no file to share in {}",
            paths.iter().map(|it| it.display().to_string()).collect::<Vec<_>>().join(", ")
        );
    }
    let folder_name = match paths {
        [only] if only.is_dir() => Some(name_of(only)?),
        // Its parts are of no use alone, so a download must hold them all.
        [_] if !ShapefilePart::beside(&files[0].name).is_empty() => {
            Some(files[0].name[..files[0].name.len() - 4].into())
        }
        [_] => None,
        _ => Some("Shared files".into()),
    };
    let (mut known, mut listings): (HashSet<_>, _) = (files.iter().map(|it| it.name.clone()).collect(), HashMap::new());
    for path in paths.iter().filter(|path| path.is_file()) {
        for file in side_files(path, &mut listings)? {
            if known.insert(file.name.clone()) {
                eprintln!("Taking along {}, which belongs to {}.", printable(&file.name), printable(&name_of(path)?));
                files.push(File { side_file: folder_name.is_none(), ..file });
            }
        }
    }
    Ok(Selection { files, folder_name })
}

/// The names of a folder's files, by their lower case.
type Listing = HashMap<String, Vec<String>>;

/// Empty if the folder cannot be listed.
fn list(folder: &Path) -> Listing {
    let (entries, mut listing) = (folder.read_dir().into_iter().flatten().flatten(), Listing::new());
    let files = entries.filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_file()));
    for name in files.filter_map(|entry| entry.file_name().into_string().ok()) {
        listing.entry(name.to_lowercase()).or_default().push(name);
    }
    listing
}

/// Those that lie beside an image or a Shapefile, in any letter case.
fn side_files(image: &Path, listings: &mut HashMap<PathBuf, Listing>) -> Result<Vec<File>> {
    let extension = image.extension().and_then(|it| it.to_str()).unwrap_or_default().to_lowercase();
    let may_be_photo = ["jpg", "jpeg", "png"].contains(&&*extension);
    if !may_be_photo && !["tif", "tiff", "gtif", "btf", "jp2", "j2k", "jpx", "shp"].contains(&&*extension) {
        return Ok(Vec::new());
    }
    let folder = image.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(".".as_ref());
    let listing = listings.entry(folder.into()).or_insert_with(|| list(folder));
    let wanted: Vec<_> = match &*extension {
        "shp" => ShapefilePart::beside(&name_of(image)?).into_iter().map(|(name, _)| (name, None)).collect(),
        _ => side_file_names(&name_of(image)?).into_iter().map(|(name, kind)| (name, Some(kind))).collect(),
    };
    let mut found = Vec::new();
    for (wanted, kind) in wanted {
        found.extend(listing.get(&wanted).into_iter().flatten().map(|name| (name, kind)));
    }
    found.sort_by_key(|(name, _)| *name);
    let mut files = Vec::new();
    if !may_be_photo || found.iter().any(|(_, kind)| matches!(kind, Some(SideKind::World | SideKind::Aux))) {
        found.into_iter().try_for_each(|(name, _)| collect(&folder.join(name), name.clone(), &mut files))?;
    }
    Ok(files)
}

fn tell_of_clutter(path: &Path) {
    eprintln!("Left out {}: a system or a program made it for its own use.", printable(&path.display().to_string()));
}

fn collect(path: &Path, name: String, files: &mut Vec<File>) -> Result<()> {
    let metadata = path.metadata().with_context(|| unreadable(path))?;
    if metadata.is_file() {
        std::fs::File::open(path).with_context(|| unreadable(path))?;
        // To the second, and only if a calendar can show it.
        let modified =
            (0..1 << 37).contains(&metadata.mtime()).then(|| Timestamp::from_micros(metadata.mtime() * 1_000_000));
        let changed = change_time(&metadata);
        files.push(File { path: path.into(), name, size: metadata.len(), modified, side_file: false, changed });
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
        let shown = printable(&entry.display().to_string());
        if is_clutter(&own_name) {
            tell_of_clutter(&entry);
        } else if own_name.starts_with('.') || entry.is_symlink() {
            // What a look into the folder does not show, such as .env or a link to elsewhere, is not meant for outsiders.
            eprintln!("Left out {shown}: hidden files and symbolic links are shared only if you name them.");
        } else {
            collect(&entry, if name.is_empty() { own_name } else { format!("{name}/{own_name}") }, files)?;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_is_rewritten_at_its_size_and_date_counts_as_changed() {
        let written = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&written, "one").unwrap();
        let date = written.as_file().metadata().unwrap().modified().unwrap();
        let file = select(&[written.path().into()]).unwrap().files.remove(0);
        file.check_unchanged().unwrap();
        // Until the file system's clock has moved on.
        while change_time(&written.as_file().metadata().unwrap()) == file.changed {
            std::fs::write(&written, "two").unwrap();
            written.as_file().set_modified(date).unwrap();
        }
        assert!(file.check_unchanged().unwrap_err().to_string().contains("changed while"));
    }
}
