//! What a narrowed link withholds, ready to draw with: its area, its deepest zoom and its watermark.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use postern_kernel::{Problem, Result};
use postern_raster::{Area, Polygon, Watermark};
use postern_store::{Link, LinkArea, ResolvedLink, Store};
use quick_cache::Weighter;
use quick_cache::sync::Cache;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use unicode_normalization::UnicodeNormalization;

use crate::fields::places;
use crate::work::unsharded_cache;

pub const RECIPIENT: &str = "{recipient}";
/// For a watermark that is nothing but the recipient, on a visit that has none.
const NO_RECIPIENT: &str = "Shared copy";
/// Room for the longest text with the longest address.
const LONGEST_WATERMARK: usize = 360;
const CACHE_BYTES: u64 = 24 << 20;
const OVERHEAD: usize = 1 << 10;

#[derive(Clone, Copy, Serialize, Deserialize, JsonSchema)]
enum AreaType {
    Polygon,
    MultiPolygon,
}

#[derive(Clone, Deserialize, JsonSchema)]
pub struct AreaGeometry {
    #[serde(rename = "type")]
    kind: AreaType,
    /// Up to 10,000 positions in WGS 84, longitude first. Heights are ignored.
    coordinates: Vec<Value>,
    /// Ignored.
    #[serde(rename = "bbox")]
    _bbox: Option<Vec<f64>>,
}

impl AreaGeometry {
    fn polygons(&self) -> Option<Vec<Polygon>> {
        let polygon = |rings: &[Value]| rings.iter().map(|ring| places(ring.as_array()?)).collect::<Option<Polygon>>();
        match self.kind {
            AreaType::Polygon => Some(vec![polygon(&self.coordinates)?]),
            AreaType::MultiPolygon => self.coordinates.iter().map(|rings| polygon(rings.as_array()?)).collect(),
        }
    }

    /// As it is to be stored. This blocks.
    pub fn checked(&self) -> Result<Value, String> {
        let shape = "A Polygon is a list of rings of [longitude, latitude], and a MultiPolygon a list of such lists";
        let polygons = self.polygons().ok_or(shape)?;
        Area::check(&polygons)?;
        let coordinates = if matches!(self.kind, AreaType::Polygon) { json!(polygons[0]) } else { json!(polygons) };
        Ok(json!({"type": self.kind, "coordinates": coordinates}))
    }
}

struct LinkLimits {
    /// Unique in this process, and never 0. Whatever is made within the limits is cached under it.
    serial: u64,
    drawn: postern_raster::Limits,
    /// With the recipient filled in.
    watermark: Option<String>,
    outline: Option<Arc<Outline>>,
}

/// An area as its link has it, whoever the recipient.
pub struct Outline {
    pub link_id: String,
    pub organization_id: String,
    /// As JSON, for the child process.
    pub polygons: String,
}

/// A link's, or none.
#[derive(Clone, Default)]
pub struct Limits(Option<Arc<LinkLimits>>);

impl Limits {
    pub fn serial(&self) -> u64 {
        self.0.as_ref().map_or(0, |limits| limits.serial)
    }

    pub fn drawn(&self) -> &postern_raster::Limits {
        static NONE: postern_raster::Limits = postern_raster::Limits { area: None, max_zoom: None, watermark: None };
        self.0.as_ref().map_or(&NONE, |limits| &limits.drawn)
    }

    pub fn area(&self) -> Option<&Arc<Area>> {
        self.drawn().area.as_ref()
    }

    pub fn outline(&self) -> Option<&Arc<Outline>> {
        self.0.as_ref()?.outline.as_ref()
    }

    pub fn watermark(&self) -> Option<&str> {
        self.0.as_ref()?.watermark.as_deref()
    }

    /// The area that values stop at. A limit on zoom withholds them all, since they are read at full resolution.
    pub fn for_values(&self) -> Result<Option<Arc<Area>>> {
        match self.drawn().max_zoom {
            Some(_) => Err(withheld("This link limits its detail, so it gives no values or measurements")),
            None => Ok(self.area().cloned()),
        }
    }
}

pub fn withheld(detail: &str) -> Problem {
    Problem::forbidden("link_is_limited", detail)
}

#[derive(Clone)]
struct ByBytes;

impl Weighter<String, Limits> for ByBytes {
    fn weight(&self, _: &String, limits: &Limits) -> u64 {
        let postern_raster::Limits { area, watermark, .. } = limits.drawn();
        (OVERHEAD
            + limits.outline().map_or(0, |it| it.polygons.len())
            + area.as_deref().map_or(0, Area::memory)
            + watermark.as_ref().map_or(0, Watermark::memory)) as u64
    }
}

pub struct LimitsCache {
    store: Store,
    /// By the link's id, or the recipient's where the watermark names them. A link's limits never change.
    cache: Cache<String, Limits, ByBytes>,
}

impl LimitsCache {
    pub fn new(store: Store) -> Self {
        Self { store, cache: unsharded_cache(CACHE_BYTES, ByBytes) }
    }

    pub async fn of(&self, resolved: &ResolvedLink) -> Result<Limits> {
        let link = &resolved.link;
        if !link.is_narrowed() {
            return Ok(Limits::default());
        }
        let is_personal = link.watermark.as_ref().is_some_and(|text| text.contains(RECIPIENT));
        let recipient = resolved.recipient_id.as_ref().zip(resolved.recipient_email.as_deref()).filter(|_| is_personal);
        let (key, address) = recipient.unwrap_or((&link.id, ""));
        match self.cache.get(key) {
            Some(limits) => Ok(limits),
            None => Box::pin(self.cache.get_or_insert_async(key, self.make(link, address))).await,
        }
    }

    /// Those that a sharer is trying out, with their own address for the recipient's.
    pub async fn on_trial(&self, max_zoom: Option<u8>, watermark: Option<&str>, address: &str) -> Result<Limits> {
        if max_zoom.is_none() && watermark.is_none() {
            return Ok(Limits::default());
        }
        let watermark = watermark.map(|text| drawable(text).map(|text| filled(&text, address))).transpose()?;
        let key = format!("{max_zoom:?} {watermark:?}");
        self.cache.get_or_insert_async(&key, build("", None, max_zoom, watermark)).await
    }

    async fn make(&self, link: &Link, address: &str) -> Result<Limits> {
        let stored = match link.has_area {
            true => Some(self.store.get::<LinkArea>(&link.id).await?.ok_or_else(lost)?),
            false => None,
        };
        build(
            &link.organization_id,
            stored,
            link.max_zoom.map(|zoom| zoom as u8),
            link.watermark.as_ref().map(|it| filled(it, address)),
        )
        .await
    }
}

fn lost() -> Problem {
    Problem::internal("a link's area is lost")
}

async fn build(
    organization_id: &str,
    stored: Option<LinkArea>,
    max_zoom: Option<u8>,
    watermark: Option<String>,
) -> Result<Limits> {
    static SERIAL: AtomicU64 = AtomicU64::new(1);
    let organization_id = organization_id.to_owned();
    let make = move || {
        let (mut area, mut outline) = (None, None);
        if let Some(LinkArea { id: link_id, geometry }) = stored {
            let polygons = serde_json::from_str::<AreaGeometry>(geometry.as_str())
                .ok()
                .and_then(|it| it.polygons())
                .ok_or_else(lost)?;
            area = Some(Arc::new(Area::new(&polygons)));
            outline = Some(Arc::new(Outline { link_id, organization_id, polygons: json!(polygons).to_string() }));
        }
        let drawn =
            postern_raster::Limits { area, max_zoom, watermark: watermark.as_deref().map(Watermark::for_tiles) };
        Ok(Limits(Some(Arc::new(LinkLimits { serial: SERIAL.fetch_add(1, Relaxed), drawn, watermark, outline }))))
    };
    tokio::task::spawn_blocking(make).await.map_err(Problem::internal)?
}

/// A watermark as it is to be stored.
pub fn drawable(text: &str) -> Result<String> {
    let text: String = text.nfc().collect();
    let fault = match Watermark::undrawable(&text) {
        Some(letter) => {
            format!("U+{:04X} cannot be drawn. Use one line of Latin, Greek or Cyrillic script", u32::from(letter))
        }
        None if text.trim().is_empty() => "Must not be blank".into(),
        None => return Ok(text),
    };
    Err(Problem::invalid("watermark", fault))
}

fn filled(template: &str, address: &str) -> String {
    let text = template.replace(RECIPIENT, address);
    if text.trim().is_empty() { NO_RECIPIENT.into() } else { text.trim().chars().take(LONGEST_WATERMARK).collect() }
}
