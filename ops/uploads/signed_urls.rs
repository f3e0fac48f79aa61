use postern_engine::prelude::*;
use postern_engine::uploads::{NewFile, UploadUrl};

operation! {
    host: Postern,
    id: "uploads.signed_urls",
    summary: "Get the URLs for many files of an upload in one call",
    tier: Compute,
    scope: "uploads:write",
    access: |input| Editor::of(&input.upload_id),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    upload_id: Id,
    #[schemars(length(min = 1, max = 1000))]
    files: Vec<NewFile>,
    /// A file whose name, `size` and `modified_at` the upload has already is taken up again, under a new URL. Any
    /// other of that name is dropped.
    resume: Option<bool>,
}

#[derive(Serialize, JsonSchema)]
struct Output {
    /// In the order given.
    files: Vec<UploadUrl>,
}

async fn handle(call: &mut Call, upload: Authorized<Upload, Editor>, input: Input) -> Result<Output> {
    Ok(Output { files: upload.add_files(call, input.files, input.resume == Some(true)).await? })
}
