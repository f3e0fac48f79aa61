//! The folders that slashes in the names of files make.

mod listing;
mod order;

use std::collections::{HashMap, HashSet};

use postern_convert::ShapefilePart;
use postern_raster::side_file_names;
use postern_store::{Asset, ContentKind, Timestamp};
use schemars::JsonSchema;
use serde::Serialize;

pub use self::listing::{Listing, ListingRequest};
use self::order::{fold, sort_key};
use crate::imagery::Layers;
use crate::limits::Limits;
use crate::previews::{PreviewKind, layer_kind, revealed_by_preview};
use crate::work::MemoryShare;

/// What an entry takes, beside the copies of its path.
const BYTES_AN_ENTRY: usize = 400;

#[derive(Clone, Serialize, JsonSchema)]
pub struct ListedFolder {
    name: String,
    path: String,
    /// At any depth.
    files: u64,
    size: i64,
}

#[derive(Clone, Serialize, JsonSchema)]
pub struct ListedFile {
    asset_id: String,
    name: String,
    path: String,
    /// 0 on a link with an area.
    size: i64,
    content_type: String,
    modified_at: Timestamp,
    /// What `share.preview` gives of it.
    preview: Option<PreviewKind>,
    /// Of a PDF that can be read.
    pages: Option<i64>,
    /// The map layer that it is part of.
    layer: Option<String>,
    /// It only goes with another file, as a world file or a `.dbf` does.
    side_file: bool,
    #[serde(skip)]
    preview_reveals: [Option<ContentKind>; 2],
    #[serde(skip)]
    layer_kind: Option<ContentKind>,
}

/// A file or a folder, with what it is found and sorted by.
struct Entry<T> {
    listed: T,
    parent: String,
    folded_name: String,
    /// By name, and then by whatever makes it unique.
    key: String,
    size: i64,
    modified: i64,
}

#[derive(Default)]
pub(crate) struct Tree {
    folders: Vec<Entry<ListedFolder>>,
    files: Vec<Entry<ListedFile>>,
    _memory: Option<MemoryShare>,
}

/// Without the parts that name nothing, so that each folder has one path.
pub(crate) fn tidy_path(path: &str) -> String {
    path.split('/').filter(|part| !matches!(*part, "" | "." | "..")).collect::<Vec<_>>().join("/")
}

/// What follows `folder` in `path`, if that lies inside it.
pub(crate) fn within<'a>(path: &'a str, folder: &str) -> Option<&'a str> {
    if folder.is_empty() { Some(path) } else { path.strip_prefix(folder)?.strip_prefix('/') }
}

/// The parent and the name.
pub(crate) fn split(path: &str) -> (&str, &str) {
    path.rsplit_once('/').unwrap_or(("", path))
}

impl ListedFile {
    /// `folder` is empty or ends in a slash.
    pub(crate) fn new(folder: &str, asset: Asset, limits: &Limits) -> Self {
        let path = Some(tidy_path(&format!("{folder}{}", asset.name))).filter(|path| !path.is_empty());
        let path = path.unwrap_or_else(|| "file".into());
        Self {
            preview: PreviewKind::of_asset(&asset).filter(|kind| kind.is_within(&asset, limits)),
            preview_reveals: revealed_by_preview(&asset),
            layer_kind: layer_kind(&asset),
            modified_at: asset.date(),
            asset_id: asset.id,
            name: split(&path).1.into(),
            path,
            size: if limits.area().is_some() { 0 } else { asset.size },
            content_type: asset.content_type,
            pages: asset.pages,
            layer: None,
            side_file: asset.side_file,
        }
    }

    /// As a link lists it that shows only these kinds.
    fn keep_to(&mut self, shown: &[ContentKind]) {
        if !self.preview_reveals.iter().flatten().all(|kind| shown.contains(kind)) {
            self.preview = None;
            self.pages = None;
        }
        self.layer.take_if(|_| self.layer_kind.is_none_or(|kind| !shown.contains(&kind)));
    }
}

impl<T> Entry<T> {
    fn new(listed: T, path: &str, id: &str, size: i64, modified: i64) -> Self {
        let (parent, name) = split(path);
        let key = format!("{}\0{}\0{id}", sort_key(name), sort_key(parent));
        Self { listed, parent: parent.into(), folded_name: fold(name), key, size, modified }
    }
}

impl Tree {
    /// Returns how much memory it takes, too.
    pub fn new(mut files: Vec<ListedFile>, layers: &Layers) -> (Self, usize) {
        let (layer_ids, mut side_files) = (layers.by_asset(), HashSet::new());
        let mut folders = HashMap::<String, (u64, i64, i64)>::new();
        for file in &mut files {
            file.layer = layer_ids.get(&*file.asset_id).map(|id| id.to_string());
            side_files.extend(ShapefilePart::beside(&file.path).into_iter().map(|(path, _)| path));
            if file.layer.is_some() {
                side_files.extend(side_file_names(&file.path).into_iter().map(|(path, _)| path));
            }
            for (end, _) in file.path.match_indices('/') {
                let (count, size, modified) = folders.entry(file.path[..end].into()).or_default();
                (*count, *size, *modified) = (*count + 1, *size + file.size, file.modified_at.micros().max(*modified));
            }
        }
        let paths = files.iter().map(|file| &file.path).chain(folders.keys());
        let memory = paths.map(|path| BYTES_AN_ENTRY + 4 * path.len()).sum();

        let folder = |(path, (files, size, modified)): (String, _)| {
            let listed = ListedFolder { name: split(&path).1.into(), path: path.clone(), files, size };
            Entry::new(listed, &path, &blake3::hash(path.as_bytes()).to_hex()[..16], size, modified)
        };
        let file = |mut file: ListedFile| {
            file.side_file |= side_files.contains(&file.path.to_lowercase());
            let (path, id, size, modified) =
                (file.path.clone(), file.asset_id.clone(), file.size, file.modified_at.micros());
            Entry::new(file, &path, &id, size, modified)
        };
        let mut tree = Self {
            folders: folders.into_iter().map(folder).collect(),
            files: files.into_iter().map(file).collect(),
            _memory: None,
        };
        tree.folders.sort_unstable_by(|a, b| a.key.cmp(&b.key));
        tree.files.sort_unstable_by(|a, b| a.key.cmp(&b.key));
        (tree, memory)
    }

    pub fn holding(self, memory: MemoryShare) -> Self {
        Self { _memory: Some(memory), ..self }
    }
}
