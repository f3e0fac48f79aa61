//! The files that go with an image or a Shapefile, by their names.

use std::collections::HashMap;

use postern_convert::ShapefilePart;
use postern_raster::{SideFile, side_file_names};
use postern_store::{Asset, Blob, Blobs};

use crate::imagery;

/// Files by their names in lower case. Of two alike, the later counts.
pub struct Neighbours(HashMap<String, Neighbour>);

pub struct Neighbour {
    pub id: String,
    name: String,
    pub blob: Blob,
}

impl Neighbours {
    pub fn of<'a>(assets: impl Iterator<Item = &'a Asset>) -> Self {
        let neighbour = |it: &Asset| Neighbour { id: it.id.clone(), name: it.name.clone(), blob: it.original() };
        Self(assets.map(|asset| (asset.name.to_lowercase(), neighbour(asset))).collect())
    }

    pub fn side_files_of(&self, image: &str, blobs: &Blobs) -> Vec<SideFile> {
        let mut found: Vec<SideFile> = Vec::new();
        for (wanted, kind) in side_file_names(image) {
            let is_first = wanted != image.to_lowercase() && found.iter().all(|file| file.kind != kind);
            if let Some(Neighbour { name, blob, .. }) = self.0.get(&wanted).filter(|_| is_first) {
                found.push(SideFile { kind, name: name.clone(), source: imagery::source(blobs, blob.clone()) });
            }
        }
        found
    }

    pub fn parts_of(&self, shapes: &str) -> Vec<(ShapefilePart, &Neighbour)> {
        let found = |(name, part): (String, _)| Some((part, self.0.get(&name).filter(|it| it.blob.size > 0)?));
        ShapefilePart::beside(shapes).into_iter().filter_map(found).collect()
    }
}
