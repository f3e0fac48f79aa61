//! Sheets that lie side by side, read as one image.
//!
//! A mosaic has blocks of its own, each put together from the sheets under it. So all that follows sees one image, and
//! neither resampling nor shading can show a seam.

mod compose;
mod fit;
mod gather;
mod overview;
mod sheets;

use std::{path::Path, sync::Arc};

pub(crate) use self::gather::gather;
use self::{compose::Composite, sheets::Sheets};
use crate::{
    error::{Error, Result},
    file::{ImageCache, ImageFile},
    info::Info,
    level::Surfaces,
    source::ByteSource,
};

/// With no more sheets than this, a tile from afar can read them all.
const FEW_SHEETS: usize = 16;

/// One file, or several that [`arrange`](crate::arrange) found to be sheets of one image.
#[derive(Clone)]
pub struct Mosaic {
    /// Where they overlap, the later lies on top. Never empty.
    pub sheets: Vec<ImageFile>,
    /// What [`Self::write_overview`] wrote for these very sheets. Without it, a tile from afar reads all under it.
    pub overview: Option<Arc<dyn ByteSource>>,
}

impl From<ImageFile> for Mosaic {
    fn from(file: ImageFile) -> Self {
        Self { sheets: vec![file], overview: None }
    }
}

impl Mosaic {
    pub fn wants_overview(&self) -> bool {
        self.sheets.len() > FEW_SHEETS
    }

    /// Writes the levels at which a sheet is smaller than a tile.
    pub fn write_overview(&self, path: &Path) -> Result<(), Error> {
        // Each block is read once, and would only push others out of the shared cache.
        overview::write(&Sheets::new(&self.sheets, ImageCache::new(32 << 20))?, path)
    }

    /// For two sheets or more: the whole as if it were one file, and its levels.
    pub(crate) fn open(&self, cache: &Arc<ImageCache>) -> Result<(Info, Surfaces)> {
        let sheets = Arc::new(Sheets::new(&self.sheets, Arc::clone(cache))?);
        let stored = self.overview.as_ref().map(|source| overview::read(&sheets, source)).transpose()?;
        let composed = if stored.is_some() { sheets.first_stored_level() } else { sheets.last_level() + 1 };
        let composed = (0..composed).map(|level| Box::new(Composite::new(Arc::clone(&sheets), level)) as _);
        let surfaces = composed.chain(stored.into_iter().flatten().map(|level| Box::new(level) as _)).collect();
        Ok((sheets.info.clone(), surfaces))
    }
}
