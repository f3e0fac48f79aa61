//! The things that can be shared.

use postern_kernel::{JsonObject, JsonText};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::record::{FromRow, among, select};
use crate::{Blob, Json, Result, Store, Table, Timestamp, Tx};

record! {
    #[derive(Serialize, JsonSchema)]
    pub struct Collection in "collections" is Keyed {
        pub id: String,
        pub project_id: String,
        pub name: String,
        pub description: Option<String>,
        pub color: Option<String>,
        pub show_on_map: bool,
        pub layer_order: i64,
        pub deleted_at: Option<Timestamp>,
        #[serde(skip)]
        pub purged_at: Option<Timestamp>,
        pub created_at: Timestamp,
        pub updated_at: Timestamp,
    }
}

word_enum! {
    pub enum ItemKind {
        SatelliteCapture = "satellite_capture",
        DerivedRaster = "derived_raster",
        DerivedVector = "derived_vector",
        Clip = "clip",
        UserRaster = "user_raster",
        UserVector = "user_vector",
        ExternalReference = "external_reference",
    }
}

word_enum! {
    pub enum Lifecycle {
        Active = "active",
        Expiring = "expiring",
        Archived = "archived",
        Expired = "expired",
        Deleted = "deleted",
    }
}

record! {
    #[derive(Serialize, JsonSchema)]
    pub struct Item in "items" is Keyed {
        pub id: String,
        pub project_id: String,
        pub collection_id: Option<String>,
        pub stac_id: String,
        #[serde(rename = "type")]
        pub kind: ItemKind,
        pub name: String,
        pub description: Option<String>,
        pub geometry: Option<JsonObject>,
        /// West, south, east and north, in degrees.
        pub bbox: Option<Json<Vec<f64>>>,
        pub datetime: Option<Timestamp>,
        pub start_datetime: Option<Timestamp>,
        pub end_datetime: Option<Timestamp>,
        pub cloud_cover: Option<f64>,
        /// The size of a pixel on the ground, in metres.
        pub gsd: Option<f64>,
        pub properties: JsonObject,
        pub stac_extensions: Json<Vec<String>>,
        pub lifecycle_state: Lifecycle,
        pub order_id: Option<String>,
        pub upload_id: Option<String>,
        pub job_id: Option<String>,
        /// Rises with every change to the item, its assets or its profiles. Caches are keyed by it.
        #[serde(skip)]
        pub revision: i64,
        /// It has, or had, a file that layers are made of. A folder's map depends on no other item.
        #[serde(skip)]
        pub has_layers: bool,
        /// The end of retention. From then on no link opens the item.
        pub expires_at: Option<Timestamp>,
        pub deleted_at: Option<Timestamp>,
        #[serde(skip)]
        pub purged_at: Option<Timestamp>,
        pub created_by: Option<String>,
        pub created_at: Timestamp,
        pub updated_at: Timestamp,
    }
}

impl Item {
    pub fn is_live(&self, now: Timestamp) -> bool {
        self.deleted_at.is_none() && self.expires_at.is_none_or(|end| now < end)
    }

    pub fn touch(&mut self, now: Timestamp) {
        self.revision += 1;
        self.updated_at = now;
    }
}

/// What an uploader says of an image, in place of what the file does.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct ImageHints {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub crs: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub nodata: Option<f64>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub categorical: bool,
}

/// Of a vector file that can be drawn.
#[derive(Clone, Serialize, Deserialize)]
pub struct VectorInfo {
    pub features: u32,
    /// West, south, east and north, in degrees.
    pub bounds: [f64; 4],
    /// The asset that a Shapefile's properties come from. They are given only where that is shared too.
    pub table_id: Option<String>,
}

record! {
    /// The coarse levels of a mosaic.
    pub struct Overview in "overviews" is Keyed {
        /// A digest of the scope and the sheets.
        pub id: String,
        /// What the sheets were found in.
        pub scope: String,
        pub location: String,
        pub size: i64,
        /// To within a day.
        pub used_at: Timestamp,
    }
}

record! {
    /// One file of an item.
    #[derive(Serialize, JsonSchema)]
    pub struct Asset in "assets" is Keyed {
        pub id: String,
        pub item_id: String,
        pub asset_key: Option<String>,
        pub name: String,
        pub size: i64,
        pub content_type: String,
        /// Null for a registered file until a ZIP first needs it.
        #[serde(skip)]
        pub crc32: Option<i64>,
        #[serde(skip)]
        pub location: String,
        #[serde(skip)]
        pub source_etag: Option<String>,
        /// What the map is drawn from beside the file: an image's coarse levels, or a vector file as GeoJSON.
        #[serde(skip)]
        pub pyramid: Option<String>,
        #[serde(skip)]
        pub pyramid_size: Option<i64>,
        #[serde(skip)]
        pub raster: Option<JsonText>,
        #[serde(skip)]
        pub hints: Json<ImageHints>,
        /// It came along with an image, and a plain download of the item leaves it out.
        pub side_file: bool,
        /// Why an image cannot be shown on a map.
        pub raster_error: Option<String>,
        #[serde(skip)]
        pub vector: Option<Json<VectorInfo>>,
        /// Why a vector file cannot be.
        pub vector_error: Option<String>,
        /// Of a PDF that can be read.
        pub pages: Option<i64>,
        /// The date that the file had, if its uploader gave it.
        pub modified_at: Option<Timestamp>,
        pub created_at: Timestamp,
    }
}

impl Asset {
    pub fn date(&self) -> Timestamp {
        self.modified_at.unwrap_or(self.created_at)
    }

    /// Whether layers are made of it: it is an image that can be drawn, a vector file, or a Shapefile's table.
    pub fn makes_layers(&self) -> bool {
        self.raster.is_some() || self.vector.is_some() || self.vector_error.is_some() || self.is_table()
    }

    pub fn is_table(&self) -> bool {
        self.name.to_lowercase().ends_with(".dbf")
    }

    pub fn original(&self) -> Blob {
        Blob { location: self.location.clone(), size: self.size as u64, etag: self.source_etag.clone() }
    }

    /// Those that Postern stores. A registered file is its owner's.
    pub fn own_blobs(&self) -> Vec<Blob> {
        [Some(self.original()), self.pyramid_blob()]
            .into_iter()
            .flatten()
            .filter(|blob| !blob.is_registered())
            .collect()
    }

    pub fn pyramid_blob(&self) -> Option<Blob> {
        Some(Blob { location: self.pyramid.clone()?, size: self.pyramid_size? as u64, etag: None })
    }
}

word_enum! {
    pub enum ProfileLayer {
        Sensor = "sensor",
        Auto = "auto",
        User = "user",
    }
}

word_enum! {
    pub enum ProfileKind {
        Rgb = "rgb",
        Singleband = "singleband",
        Multiband = "multiband",
        Expression = "expression",
    }
}

record! {
    #[derive(Serialize, JsonSchema)]
    pub struct Profile in "profiles" is Keyed {
        pub id: String,
        pub item_id: String,
        pub name: String,
        pub layer: ProfileLayer,
        #[serde(rename = "type")]
        pub kind: ProfileKind,
        pub config: Json<Map<String, Value>>,
        pub asset_key: Option<String>,
        /// It was made when each of an item's files gave bands of its own, even a sheet of a mosaic.
        #[serde(skip)]
        pub counts_files: bool,
        pub is_default: bool,
        pub sort_order: i64,
        pub created_by: Option<String>,
        pub created_at: Timestamp,
        pub updated_at: Timestamp,
    }
}

word_enum! {
    pub enum DocumentKind {
        Text = "text",
        Image = "image",
        Interactive = "interactive",
        ReportRun = "report_run",
        DecisionTrace = "decision_trace",
    }
}

record! {
    #[derive(Serialize, JsonSchema)]
    pub struct Document in "documents" is Keyed {
        pub id: String,
        pub project_id: String,
        pub kind: DocumentKind,
        pub name: String,
        /// Item ids. No link to the document reveals them.
        pub attachments: Json<Vec<String>>,
        pub deleted_at: Option<Timestamp>,
        #[serde(skip)]
        pub purged_at: Option<Timestamp>,
        pub created_by: Option<String>,
        pub created_at: Timestamp,
    }
}

record! {
    /// Apart from its document, so that access checks and lists do not load megabytes.
    pub struct DocumentBody in "document_bodies" is Keyed {
        pub id: String,
        pub body: JsonText,
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Window {
    pub limit: i64,
    pub offset: i64,
}

/// Which of a collection's live items are meant.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum ItemSelection {
    All,
    WithLayers,
}

record! {
    pub struct Revisions {
        /// `id:revision` of each, in order and with commas between. No change to the contents leaves it the same.
        pub list: Option<String>,
        /// When the first of them expires.
        pub changes_at: Option<Timestamp>,
    }
}

record! {
    /// What a listing or an archive needs of an item.
    pub struct ListedItem {
        pub id: String,
        pub collection_id: Option<String>,
        pub name: String,
        pub description: Option<String>,
        pub bbox: Option<Json<Vec<f64>>>,
        pub datetime: Option<Timestamp>,
        pub gsd: Option<f64>,
        pub properties: JsonObject,
    }
}

/// How many ids to give [`Store::items_by_id`] or [`Store::assets_of`] at once.
pub const IDS_IN_A_QUERY: usize = 256;

const DESCRIBED_BYTES: &str = "COALESCE(octet_length(description), 0) + octet_length(properties)";
const ITEMS_OF_PROJECT: &str = "WHERE project_id = $1 AND deleted_at IS NULL AND ($2 IS NULL OR collection_id = $2) \
                                AND (NOT $3 OR collection_id IS NULL)";
const LIVE_IN_COLLECTION: &str =
    "collection_id = $1 AND deleted_at IS NULL AND (expires_at IS NULL OR expires_at > $2)";

impl Store {
    pub async fn collections(&self, project_id: &str) -> Result<Vec<Collection>> {
        self.find("WHERE project_id = $1 AND deleted_at IS NULL ORDER BY layer_order, id", params![project_id]).await
    }

    pub async fn count_live_items(&self, collection_id: &str, now: Timestamp) -> Result<i64> {
        self.count(&format!("items WHERE {LIVE_IN_COLLECTION}"), params![collection_id, now]).await
    }

    pub async fn live_revisions(
        &self,
        collection_id: &str,
        selection: ItemSelection,
        now: Timestamp,
    ) -> Result<Revisions> {
        let selected = match selection {
            ItemSelection::All => "",
            ItemSelection::WithLayers => "AND has_layers = TRUE",
        };
        let sql = format!(
            "SELECT string_agg(id || ':' || CAST(revision AS TEXT), ',' ORDER BY id) AS list, MIN(expires_at) AS changes_at
             FROM items WHERE {LIVE_IN_COLLECTION} {selected}"
        );
        let mut rows = self.all::<Revisions>(&sql, params![collection_id, now]).await?;
        Ok(rows.pop().unwrap_or(Revisions { list: None, changes_at: None }))
    }

    /// Those that are not deleted, in order of id.
    pub async fn items_by_id(&self, ids: &[impl AsRef<str>]) -> Result<Vec<Item>> {
        self.find_among("id", ids, "AND deleted_at IS NULL ORDER BY id").await
    }

    /// As [`Self::items_by_id`]. Unless `described`, descriptions and properties are left empty.
    pub async fn listed_items(&self, ids: &[impl AsRef<str>], described: bool) -> Result<Vec<ListedItem>> {
        let text =
            if described { "description, properties" } else { "NULLIF('', '') AS description, '{}' AS properties" };
        let select = format!("SELECT id, collection_id, name, bbox, datetime, gsd, {text} FROM items");
        self.all_among(&select, "id", ids, "AND deleted_at IS NULL ORDER BY id").await
    }

    /// The bytes in the descriptions and properties of a collection's live items.
    pub async fn described_bytes(&self, collection_id: &str, now: Timestamp) -> Result<i64> {
        self.sum(DESCRIBED_BYTES, &format!("items WHERE {LIVE_IN_COLLECTION}"), params![collection_id, now]).await
    }

    pub async fn assets_of(&self, item_ids: &[impl AsRef<str>]) -> Result<Vec<Asset>> {
        self.find_among("item_id", item_ids, "ORDER BY item_id, id").await
    }

    async fn find_among<T: Table>(&self, column: &str, ids: &[impl AsRef<str>], rest: &str) -> Result<Vec<T>> {
        self.all_among(&select::<T>(), column, ids, rest).await
    }

    async fn all_among<T: FromRow>(
        &self,
        select: &str,
        column: &str,
        ids: &[impl AsRef<str>],
        rest: &str,
    ) -> Result<Vec<T>> {
        let (places, params) = among(ids);
        self.all(&format!("{select} WHERE {column} IN ({places}) {rest}"), &params).await
    }

    /// A page of a project's items, newest first, and how many there are in all.
    pub async fn items(
        &self,
        project_id: &str,
        collection_id: Option<&str>,
        uncollected: bool,
        window: Window,
    ) -> Result<(Vec<Item>, i64)> {
        let filter = ITEMS_OF_PROJECT;
        let params = params![project_id, collection_id, uncollected, window.limit, window.offset];
        let page = self.find(&format!("{filter} ORDER BY id DESC LIMIT $4 OFFSET $5"), params).await?;
        Ok((page, self.count(&format!("items {filter}"), &params[..3]).await?))
    }

    /// The bytes in the descriptions, properties and geometries of that page.
    pub async fn item_page_bytes(
        &self,
        project_id: &str,
        collection_id: Option<&str>,
        uncollected: bool,
        window: Window,
    ) -> Result<i64> {
        let page = format!(
            "(SELECT {DESCRIBED_BYTES} + COALESCE(octet_length(geometry), 0) AS bytes FROM items {ITEMS_OF_PROJECT}
              ORDER BY id DESC LIMIT $4 OFFSET $5) AS page"
        );
        self.sum("bytes", &page, params![project_id, collection_id, uncollected, window.limit, window.offset]).await
    }

    pub async fn assets(&self, item_id: &str) -> Result<Vec<Asset>> {
        self.find("WHERE item_id = $1 ORDER BY id", params![item_id]).await
    }

    /// The files that came with an item, in it or in its upload, and whose names start alike in any case.
    pub async fn assets_beside(&self, item: &Item, start_of_name: &str) -> Result<Vec<Asset>> {
        let clauses = "WHERE lower(substr(name, 1, length($4))) = lower($4) AND item_id IN (
                           SELECT $1 UNION SELECT id FROM items WHERE upload_id = $2 AND project_id = $3 AND deleted_at IS NULL
                       ) ORDER BY id";
        self.find(clauses, params![item.id, item.upload_id, item.project_id, start_of_name]).await
    }

    pub async fn profiles(&self, item_id: &str) -> Result<Vec<Profile>> {
        self.find("WHERE item_id = $1 ORDER BY sort_order, id", params![item_id]).await
    }

    pub async fn documents(&self, project_id: &str, window: Window) -> Result<(Vec<Document>, i64)> {
        let filter = "WHERE project_id = $1 AND deleted_at IS NULL";
        let params = params![project_id, window.limit, window.offset];
        let page = self.find(&format!("{filter} ORDER BY id DESC LIMIT $2 OFFSET $3"), params).await?;
        Ok((page, self.count(&format!("documents {filter}"), &params[..1]).await?))
    }
}

impl Tx {
    pub async fn empty_collection(&mut self, collection_id: &str) -> Result<()> {
        let sql = "UPDATE items SET collection_id = NULL, revision = revision + 1 WHERE collection_id = $1";
        self.run(sql, params![collection_id]).await.map(drop)
    }

    pub async fn set_default_profile(&mut self, item_id: &str, profile_id: &str) -> Result<()> {
        let sql = "UPDATE profiles SET is_default = (id = $2) WHERE item_id = $1";
        self.run(sql, params![item_id, profile_id]).await.map(drop)
    }

    pub async fn overviews(&mut self, scope: &str) -> Result<Vec<Overview>> {
        self.find("WHERE scope = $1", params![scope]).await
    }

    pub async fn overviews_used_before(&mut self, time: Timestamp) -> Result<Vec<Overview>> {
        self.find("WHERE used_at < $1", params![time]).await
    }

    pub async fn set_crc32(&mut self, asset_id: &str, crc32: u32) -> Result<()> {
        self.run("UPDATE assets SET crc32 = $2 WHERE id = $1", params![asset_id, i64::from(crc32)]).await.map(drop)
    }
}
