//! Which files have a preview. Names decide, so that a listing reads no file.

use postern_store::{Asset, ContentKind};
use schemars::JsonSchema;
use serde::Serialize;

use crate::limits::Limits;

const IMAGES: &[&str] = &["jpg", "jpeg", "jfif", "png", "webp", "gif", "bmp", "tif", "tiff"];
const TEXTS: &[&str] = &[
    "txt", "md", "markdown", "csv", "tsv", "log", "json", "xml", "yaml", "yml", "toml", "ini", "cfg", "prj", "wkt",
    "xyz", "pts", "asc", "gpx", "srt", "mrk", "tfw", "jgw", "pgw", "wld",
];
/// Formats of text that always hold heights or positions. Others are judged by what they hold.
const POSITION_TEXTS: &[&str] = &["asc", "xyz", "pts", "gpx", "mrk"];
const BARE_TEXTS: &[&str] = &["readme", "license", "licence", "notice", "changelog", "notes"];

#[derive(Clone, Copy, PartialEq, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum PreviewKind {
    Image,
    Pdf,
    Text,
}

impl PreviewKind {
    /// The media type counts where the name says nothing.
    fn of(name: &str, content_type: &str) -> Option<Self> {
        let name = name.rsplit('/').next().unwrap_or_default().to_lowercase();
        let by_word = |word: &str| match word {
            "pdf" => Some(Self::Pdf),
            _ if IMAGES.contains(&word) => Some(Self::Image),
            _ => TEXTS.contains(&word).then_some(Self::Text),
        };
        let content_type = content_type.split(';').next().unwrap_or_default().trim().to_lowercase();
        let by_type = || match content_type.split_once('/')? {
            ("text", _) => Some(Self::Text),
            (_, subtype) => by_word(subtype),
        };
        match name.rsplit_once('.') {
            Some((_, extension)) => by_word(extension).or_else(by_type),
            None => BARE_TEXTS.contains(&&*name).then_some(Self::Text).or_else(by_type),
        }
    }

    /// A preview is all of its file, in more detail than a zoom limit may allow.
    pub(crate) fn is_within(self, asset: &Asset, limits: &Limits) -> bool {
        let extension = asset.name.rsplit('.').next().unwrap_or_default().to_lowercase();
        let has_detail = self == Self::Image || self == Self::Text && POSITION_TEXTS.contains(&&*extension);
        limits.area().is_none() && !(has_detail && limits.drawn().max_zoom.is_some())
    }

    /// A TIFF that is a map has tiles instead.
    pub(crate) fn of_asset(asset: &Asset) -> Option<Self> {
        let name = asset.name.to_lowercase();
        let is_photo = [".jpg", ".jpeg", ".png"].iter().any(|extension| name.ends_with(extension));
        Self::of(&asset.name, &asset.content_type).filter(|_| asset.raster.is_none() || is_photo)
    }
}

/// The kind of layer that a file is, or was meant to be.
pub(crate) fn layer_kind(asset: &Asset) -> Option<ContentKind> {
    match asset {
        Asset { raster: Some(_), .. } => Some(ContentKind::Maps),
        Asset { vector: Some(_), .. } | Asset { vector_error: Some(_), .. } => Some(ContentKind::Vectors),
        _ => None,
    }
}

/// The kinds of content that a link must show to preview a file. A GeoJSON that is named `.json` gives away its
/// features as text, and a JPEG with a world file its map as a photo, so those need both kinds.
pub(crate) fn revealed_by_preview(asset: &Asset) -> [Option<ContentKind>; 2] {
    let own = PreviewKind::of_asset(asset).map(|kind| match kind {
        PreviewKind::Image => ContentKind::Photos,
        PreviewKind::Pdf => ContentKind::Pdf,
        PreviewKind::Text => ContentKind::Text,
    });
    [own, own.and(layer_kind(asset))]
}
