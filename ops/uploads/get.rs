use crate::engine::content::uploads::UploadState;
use crate::prelude::*;

operation! {
    host: Postern,
    id: "uploads.get",
    summary: "Show an upload's status, progress and items",
    tier: Read,
    scope: "uploads:read",
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    upload_id: Id,
}

async fn handle(call: &mut Call, input: Input) -> Result<UploadState> {
    let upload = access::read(call, &input.upload_id).await?;
    UploadState::load(&call.host(), upload).await
}
