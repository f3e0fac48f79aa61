use postern_engine::prelude::*;
use postern_engine::uploads::UploadState;

operation! {
    host: Postern,
    id: "uploads.complete",
    summary: "Turn an upload's files into items, with pyramids for images that need them",
    tier: Compute,
    scope: "uploads:write",
    access: |input| Editor::of(&input.upload_id),
    handler: handle,
    produces: &["upload", "item"],
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    upload_id: Id,
    /// False answers at once, and `uploads.get` shows the progress.
    wait: Option<bool>,
}

async fn handle(call: &mut Call, upload: Authorized<Upload, Editor>, input: Input) -> Result<UploadState> {
    upload.complete(call, input.wait.unwrap_or(true)).await
}
