use postern_engine::prelude::*;
use postern_engine::uploads::UploadUrl;

operation! {
    host: Postern,
    id: "uploads.signed_url",
    summary: "Get the URL to PUT one file of an upload to",
    tier: Compute,
    scope: "uploads:write",
    access: |input| Editor::of(&input.upload_id),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    upload_id: Id,
    /// The name of the item or asset. In a ZIP, slashes make folders.
    file_name: Name,
    /// Guessed from the name unless given.
    #[schemars(length(max = 256), regex(pattern = r"^[a-zA-Z0-9!#$&^_.+-]+/[a-zA-Z0-9!#$&^_.+-]+( *;[ -~]*)?$"))]
    content_type: Option<String>,
    /// For a side file, such as a world file: it joins its image's item, and a plain download of that leaves it out.
    side_file: Option<bool>,
}

async fn handle(call: &mut Call, upload: Authorized<Upload, Editor>, input: Input) -> Result<UploadUrl> {
    upload.add_file(call, input.file_name.0, input.content_type, input.side_file.unwrap_or(false)).await
}
