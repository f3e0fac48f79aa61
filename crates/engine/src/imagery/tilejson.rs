//! TileJSON 3.0.0.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use postern_kernel::Result;
use postern_raster::{Area, Legend, StoredFormat, fitting_zoom, joined_bounds};
use postern_store::Timestamp;
use schemars::JsonSchema;
use serde::Serialize;

use super::Imagery;
use super::styles::{ProfileChoice, ResolvedStyle, StyleKey};
use super::wmts::{CAPABILITIES_PATH, escaped};

#[derive(Serialize, JsonSchema)]
pub struct TileJson {
    tilejson: &'static str,
    pub(super) name: String,
    scheme: &'static str,
    /// One URL template. It carries a grant that is good for tiles only. `.webp` and `.jpg` work in place of `.png`.
    tiles: Vec<String>,
    /// The URL of WMTS 1.0.0 capabilities for the same tiles, under the same grant.
    pub(super) wmts: String,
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
    /// A watermark has one size at every zoom, so deeper tiles are better asked for than enlarged.
    watermarked: bool,
    /// The file holds tiles ready in this format. Ask for it, with a `fallback` for the others.
    stored_format: Option<StoredFormat>,
    /// The name of the profile that the tiles are drawn in.
    profile: String,
    /// The one to open first: the saved default, or the built-in one that suits the image.
    suggested_profile: String,
    profiles: Vec<ProfileChoice>,
    /// `color_legend` in words, which are safe to show as HTML.
    legend: Option<String>,
    /// What the colours stand for.
    color_legend: Option<Legend>,
}

fn in_words(legend: &Legend) -> String {
    match legend {
        Legend::Ramp { low, high, unit, .. } => {
            // To about four digits of the range.
            let decimals = (3.0 - (high - low).abs().log10().floor()).clamp(0.0, 12.0) as usize;
            let unit = escaped(unit.as_deref().unwrap_or_default());
            format!("{low:.decimals$} to {high:.decimals$} {unit}").trim_end().into()
        }
        Legend::Classes { classes } => {
            Vec::from_iter(classes.iter().map(|class| format!("{}: {}", class.value, class.color))).join(", ")
        }
    }
}

/// Where a map lies, and the zooms that suit it.
struct Extent {
    bounds: [f64; 4],
    center: [f64; 2],
    zooms: (u8, u8),
}

impl Extent {
    /// Of an area that misses the image, it tells only where the area is.
    fn within(self, area: &Area) -> Self {
        let pieces = Some(area.clip_bounds(self.bounds)).filter(|it| !it.is_empty()).unwrap_or_else(|| area.pieces());
        let size = |[west, south, east, north]: &[f64; 4]| (east - west) * (north - south);
        let largest = pieces.iter().copied().max_by(|a, b| size(a).total_cmp(&size(b))).unwrap_or_default();
        let bounds = joined_bounds(pieces.into_iter().chain([largest]));
        // Bounds across the antimeridian span all longitudes, and their middle is nowhere near.
        let main = if bounds[2] - bounds[0] > 180.0 { largest } else { bounds };
        let center = [0, 1].map(|axis| main[axis].midpoint(main[axis + 2]));
        Self { bounds, center, zooms: (fitting_zoom(main, center[1]), self.zooms.1) }
    }
}

impl Imagery {
    /// `route` is the tile URL up to the zoom, and holds the grant.
    pub async fn describe(&self, key: &StyleKey, route: &str, expires_at: Timestamp) -> Result<TileJson> {
        let (resolved, limits) = (self.styles.get(key).await?, key.scope.limits.drawn());
        let image = &resolved.open.image;
        let mut extent = Extent { bounds: image.bounds(), center: image.center(), zooms: image.zoom_range() };
        if let Some(area) = limits.area.clone() {
            extent = self.images.queues.local.run(move || Ok(extent.within(&area))).await?;
        }
        let maxzoom = extent.zooms.1.min(limits.max_zoom.unwrap_or(u8::MAX));
        extent.zooms = (extent.zooms.0.min(maxzoom), maxzoom);
        Ok(TileJson::new(&resolved, extent, route, key, expires_at))
    }
}

impl TileJson {
    fn new(resolved: &ResolvedStyle, extent: Extent, route: &str, key: &StyleKey, expires_at: Timestamp) -> Self {
        let ((minzoom, maxzoom), limits) = (extent.zooms, key.scope.limits.drawn());
        let watermarked = limits.watermark.is_some();
        let given = [
            ("profile", Some(&resolved.profile)),
            ("asset_key", key.choice.asset_key.as_ref()),
            ("layer", key.choice.layer.as_ref()),
        ];
        let parameter = |(name, value): (&str, Option<&String>)| {
            Some(format!("{name}={}", utf8_percent_encode(value?, NON_ALPHANUMERIC)))
        };
        let query = given.into_iter().filter_map(parameter).collect::<Vec<_>>().join("&");
        let center = extent.center.into_iter().filter_map(serde_json::Number::from_f64);
        let color_legend = resolved.style.legend();
        Self {
            tilejson: "3.0.0",
            name: resolved.name.clone(),
            scheme: "xyz",
            tiles: vec![format!("{route}/{{z}}/{{x}}/{{y}}.png?{query}")],
            // Esri's clients drop a URL's query. In base64, no name holds a slash or a dot for a proxy to tidy up.
            wmts: format!("{route}/wmts/{}{CAPABILITIES_PATH}", URL_SAFE_NO_PAD.encode(&query)),
            expires_at,
            lasting: false,
            bounds: extent.bounds.to_vec(),
            center: center.chain([minzoom.into()]).collect(),
            minzoom,
            maxzoom,
            watermarked,
            // It depends on the weight of all blocks, of which an area must tell nothing.
            stored_format: resolved.style.stored_format().filter(|_| !watermarked && limits.area.is_none()),
            profile: resolved.profile.clone(),
            suggested_profile: resolved.suggested.clone(),
            profiles: resolved.choices.clone(),
            legend: color_legend.as_ref().map(in_words),
            color_legend,
        }
    }
}
