//! TileJSON 3.0.0.

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use postern_raster::Legend;
use postern_store::Timestamp;
use schemars::JsonSchema;
use serde::Serialize;

use super::styles::{ProfileChoice, ResolvedStyle, StyleChoice};

#[derive(Serialize, JsonSchema)]
pub struct TileJson {
    tilejson: &'static str,
    pub(super) name: String,
    scheme: &'static str,
    /// One URL template. It carries a grant that is good for tiles only. `.webp` and `.jpg` work in place of `.png`.
    pub(super) tiles: Vec<String>,
    /// The URL of WMTS 1.0.0 capabilities for the same tiles, under the same grant.
    wmts: String,
    /// When that grant ends.
    expires_at: Timestamp,
    /// It ends only with the link.
    pub(crate) lasting: bool,
    /// West, south, east and north. They never wrap the antimeridian.
    pub(super) bounds: Vec<f64>,
    /// Longitude, latitude and zoom.
    center: Vec<serde_json::Number>,
    minzoom: u8,
    /// Where a tile's pixels match the image's. Deeper zooms work too.
    pub(super) maxzoom: u8,
    /// The name of the profile that the tiles are drawn in.
    profile: String,
    /// The one to open first: the saved default, or the built-in one that suits the image.
    suggested_profile: String,
    profiles: Vec<ProfileChoice>,
    legend: Option<Legend>,
}

impl TileJson {
    /// `route` is the tile URL up to the zoom, and holds the grant.
    pub(crate) fn new(resolved: &ResolvedStyle, route: &str, choice: &StyleChoice, expires_at: Timestamp) -> Self {
        let image = &resolved.open.image;
        let (minzoom, maxzoom) = image.zoom_range();
        let given = [
            ("profile", Some(&resolved.profile)),
            ("asset_key", choice.asset_key.as_ref()),
            ("layer", choice.layer.as_ref()),
        ];
        let parameter = |(name, value): (&str, Option<&String>)| {
            Some(format!("{name}={}", utf8_percent_encode(value?, NON_ALPHANUMERIC)))
        };
        let query = given.into_iter().filter_map(parameter).collect::<Vec<_>>().join("&");
        let center = image.center().into_iter().filter_map(serde_json::Number::from_f64);
        Self {
            tilejson: "3.0.0",
            name: resolved.name.clone(),
            scheme: "xyz",
            tiles: vec![format!("{route}/{{z}}/{{x}}/{{y}}.png?{query}")],
            // QGIS knows capabilities by this name.
            wmts: format!("{route}/WMTSCapabilities.xml?{query}"),
            expires_at,
            lasting: false,
            bounds: image.bounds().to_vec(),
            center: center.chain([minzoom.into()]).collect(),
            minzoom,
            maxzoom,
            profile: resolved.profile.clone(),
            suggested_profile: resolved.suggested.clone(),
            profiles: resolved.choices.clone(),
            legend: resolved.style.legend(),
        }
    }
}
