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
use crate::work::{LargeValues, unsharded_cache};

pub const RECIPIENT: &str = "{recipient}";
/// Room for the longest text with the longest address.
const LONGEST_WATERMARK: usize = 360;
const CACHE_BYTES: u64 = 24 << 20;
const OVERHEAD: usize = 1 << 10;
const SHAPE: &str = "A Polygon is a list of rings of [longitude, latitude], and a MultiPolygon a list of such lists";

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
        let polygons = self.polygons().ok_or(SHAPE)?;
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
    /// For an area that a sharer is trying out, a name that no link has.
    pub link_id: String,
    pub organization_id: String,
    /// As JSON, for the child process.
    pub polygons: String,
    pub area: Arc<Area>,
    /// The same for all that have these very polygons. What depends on the area alone is cached under it.
    pub digest: blake3::Hash,
}

impl Outline {
    /// This blocks.
    fn new(link_id: String, organization_id: String, polygons: &[Polygon]) -> Self {
        let area = Arc::new(Area::new(polygons));
        Self { link_id, organization_id, polygons: json!(polygons).to_string(), area, digest: digest_of(polygons) }
    }
}

fn digest_of(polygons: &[Polygon]) -> blake3::Hash {
    let mut digest = blake3::Hasher::new();
    for rings in polygons {
        digest.update(&rings.len().to_le_bytes());
        for ring in rings {
            digest.update(&ring.len().to_le_bytes());
            digest.update(&Vec::from_iter(ring.iter().flatten().flat_map(|degrees| degrees.to_le_bytes())));
        }
    }
    digest.finalize()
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
    pub fn for_values(&self) -> Result<Option<Arc<Outline>>> {
        match self.drawn().max_zoom {
            Some(_) => Err(withheld("This link limits its detail, so it gives no values or measurements")),
            None => Ok(self.outline().cloned()),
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
    /// By the link's id, or the recipient's where the watermark names them. A link's limits never change. Those on
    /// trial have keys with a space, which no id has.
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

    /// Those of a stored link, for a visit that is no recipient's.
    pub async fn of_link(&self, link: &Link) -> Result<Limits> {
        self.cache.get_or_insert_async(&link.id, self.make(link, "")).await
    }

    /// Nothing but an area that a sharer is trying out, checked as a link's would be.
    pub async fn area_on_trial(
        &self,
        organization_id: &str,
        area: &AreaGeometry,
        values: &LargeValues,
    ) -> Result<Limits> {
        let polygons = area.polygons().ok_or_else(|| Problem::invalid("area", SHAPE))?;
        let key = format!("area {organization_id} {}", digest_of(&polygons));
        let name = key.clone();
        let owner = organization_id.to_owned();
        let outline = move || {
            Area::check(&polygons).map_err(|fault| Problem::invalid("area", fault))?;
            Ok(Some(Arc::new(Outline::new(name, owner, &polygons))))
        };
        self.cache.get_or_insert_async(&key, values.in_turn(organization_id, build(outline, None, None))).await
    }

    /// Keeps an area on trial for as long as there is room, under a name that its `owner` chose.
    pub fn keep_area(&self, owner: &str, name: &str, area: Limits) {
        self.cache.insert(format!("kept {owner} {name}"), area);
    }

    pub fn kept_area(&self, owner: &str, name: &str) -> Option<Limits> {
        self.cache.get(&format!("kept {owner} {name}"))
    }

    /// `area` with the other limits that a sharer is trying out, and their own address for the recipient's.
    pub async fn on_trial(
        &self,
        area: Limits,
        max_zoom: Option<u8>,
        watermark: Option<&str>,
        address: &str,
    ) -> Result<Limits> {
        if max_zoom.is_none() && watermark.is_none() {
            return Ok(area);
        }
        let watermark = watermark.map(|text| drawable(text).map(|text| filled(&text, address))).transpose()?;
        let key = format!("trial {} {max_zoom:?} {watermark:?}", area.serial());
        self.cache.get_or_insert_async(&key, build(move || Ok(area.outline().cloned()), max_zoom, watermark)).await
    }

    async fn make(&self, link: &Link, address: &str) -> Result<Limits> {
        let stored = match link.has_area {
            true => Some(self.store.get::<LinkArea>(&link.id).await?.ok_or_else(lost)?),
            false => None,
        };
        let organization_id = link.organization_id.clone();
        let outline = move || {
            let Some(LinkArea { id, geometry }) = stored else { return Ok(None) };
            let area = serde_json::from_str::<AreaGeometry>(geometry.as_str()).ok();
            let polygons = area.and_then(|area| area.polygons()).ok_or_else(lost)?;
            Ok(Some(Arc::new(Outline::new(id, organization_id, &polygons))))
        };
        let watermark = link.watermark.as_ref().map(|template| filled(template, address));
        build(outline, link.max_zoom.map(|zoom| zoom as u8), watermark).await
    }
}

fn lost() -> Problem {
    Problem::internal("a link's area is lost")
}

/// `outline` may block.
async fn build(
    outline: impl FnOnce() -> Result<Option<Arc<Outline>>> + Send + 'static,
    max_zoom: Option<u8>,
    watermark: Option<String>,
) -> Result<Limits> {
    static SERIAL: AtomicU64 = AtomicU64::new(1);
    let make = move || {
        let outline = outline()?;
        let area = outline.as_ref().map(|outline| Arc::clone(&outline.area));
        let watermark = watermark.as_deref().map(Watermark::legible);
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
    template.replace(RECIPIENT, address).trim().chars().take(LONGEST_WATERMARK).collect()
}
