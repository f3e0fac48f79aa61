use postern_engine::prelude::*;
use postern_engine::uploads::{NewFile, UploadUrl};

operation! {
    host: Postern,
    id: "uploads.signed_url",
    summary: "Get the URL to send one file of an upload to",
    tier: Compute,
    scope: "uploads:write",
    access: |input| Editor::of(&input.upload_id),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    upload_id: Id,
    #[serde(flatten)]
    file: NewFile,
    /// A file whose name, `size` and `modified_at` the upload has already is taken up again, under a new URL. Any
    /// other of that name is dropped.
    resume: Option<bool>,
}

async fn handle(call: &mut Call, upload: Authorized<Upload, Editor>, input: Input) -> Result<UploadUrl> {
    Ok(upload.add_files(call, vec![input.file], input.resume == Some(true)).await?.remove(0))
}
