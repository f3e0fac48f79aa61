use postern_engine::prelude::*;
use postern_engine::uploads::UploadState;

operation! {
    host: Postern,
    id: "uploads.get",
    summary: "Show an upload's status, progress and items",
    tier: Read,
    scope: "uploads:read",
    access: |input| Viewer::of(&input.upload_id),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    upload_id: Id,
}

async fn handle(_: &mut Call, upload: Authorized<Upload, Viewer>, _: Input) -> Result<UploadState> {
    upload.state().await
}
