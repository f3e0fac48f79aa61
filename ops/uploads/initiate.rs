use postern_store::{Collection, Item, Json, Upload, UploadStatus};

use crate::prelude::*;

operation! {
    host: Postern,
    id: "uploads.initiate",
    summary: "Start an upload of one or more files",
    tier: Compute,
    scope: "uploads:write",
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
    /// Ignored: a file's palette marks it as classes.
    is_categorical: Option<bool>,
}

async fn handle(call: &mut Call, input: Input) -> Result<Upload> {
    let (app, project) = (call.host(), access::project(call, &input.project_id, Role::Editor).await?);
    if let Some(id) = &input.target_collection_id {
        access::within::<Collection>(&app, &project.id, id).await?;
    }
    if let Some(id) = &input.target_item_id {
        let item: Item = access::within(&app, &project.id, id).await?;
        if input.target_collection_id.as_deref().is_some_and(|named| Some(named) != item.collection_id.as_deref()) {
            return Err(Problem::invalid("target_collection_id", "The target item is not in this collection"));
        }
    }
    let upload = Upload {
        id: new_id(),
        project_id: project.id,
        target_collection_id: input.target_collection_id.map(String::from),
        target_item_id: input.target_item_id.map(String::from),
        asset_key: input.asset_key.map(String::from),
        status: UploadStatus::Pending,
        progress: 0.0,
        error_message: None,
        item_ids: Json::default(),
        attempts: 0,
        worked_at: None,
        created_by: access::author(call)?,
        created_at: app.now(),
        updated_at: app.now(),
    };
    call.transaction().await?.insert(&upload).await?;
    call.concerns(Entity::new("upload", &upload.id));
    Ok(upload)
}
