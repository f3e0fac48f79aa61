use postern_engine::prelude::*;
use postern_engine::uploads::UploadTarget;

operation! {
    host: Postern,
    id: "uploads.initiate",
    summary: "Start an upload of one or more files",
    tier: Compute,
    scope: "uploads:write",
    access: |input| Editor::of(&input.project_id),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    project_id: Id,
    /// The collection for the new items.
    target_collection_id: Option<Id>,
    /// Add the files to this item as assets, and make no new items.
    target_item_id: Option<Id>,
    /// A name by which profiles can pick out these assets.
    asset_key: Option<Short>,
    /// The images hold classes, which are never blended.
    is_categorical: Option<bool>,
    /// The images' coordinate reference system, in place of their own: `EPSG:32633`, or well-known text.
    crs: Option<Text<1, 20_000>>,
    /// The value to hide in the images, in place of their own.
    nodata: Option<f64>,
    #[serde(flatten)]
    _hints: Hints,
}

// Accepted from Geopera clients, and ignored.
#[derive(Deserialize, JsonSchema)]
#[expect(dead_code)]
struct Hints {
    /// Ignored.
    transfer_method: Option<Short>,
    /// Ignored.
    file_count: Option<Int<0, { 1 << 53 }>>,
    /// Ignored.
    total_bytes: Option<Int<0, { 1 << 53 }>>,
}

async fn handle(call: &mut Call, project: Authorized<Project, Editor>, input: Input) -> Result<Upload> {
    let target = UploadTarget {
        collection_id: input.target_collection_id.map(String::from),
        item_id: input.target_item_id.map(String::from),
        asset_key: input.asset_key.map(String::from),
    };
    let hints = ImageHints {
        crs: input.crs.map(String::from),
        nodata: input.nodata,
        categorical: input.is_categorical.unwrap_or(false),
    };
    project.start_upload(call, target, hints).await
}
