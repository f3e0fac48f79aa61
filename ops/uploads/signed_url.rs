use postern_store::{Upload, UploadFile};

use crate::engine::access::secrets::NewToken;
use crate::engine::content::{ingest, uploads};
use crate::prelude::*;

operation! {
    host: Postern,
    id: "uploads.signed_url",
    summary: "Get the URL to PUT one file of an upload to",
    tier: Compute,
    scope: "uploads:write",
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
}

#[derive(Serialize, JsonSchema)]
struct Output {
    /// Takes the bytes by `PUT`, with no other credential, until the upload is completed or a day idle.
    upload_url: String,
    /// Names the file within the upload.
    object_path: String,
}

async fn handle(call: &mut Call, input: Input) -> Result<Output> {
    let (app, mut upload) = (call.host(), access::edit::<Upload>(call, &input.upload_id).await?);
    uploads::require_pending(&upload)?;
    upload.updated_at = app.now();
    let (ticket, declared) = (NewToken::with_prefix("pt"), input.content_type.filter(|it| it != ingest::OCTET_STREAM));
    let file = UploadFile {
        id: new_id(),
        upload_id: upload.id.clone(),
        ticket_hash: ticket.hash().to_vec(),
        content_type: declared.unwrap_or_else(|| ingest::guess_content_type(&input.file_name)),
        file_name: input.file_name.0,
        location: None,
        size: None,
        crc32: None,
    };
    let tx = call.transaction().await?;
    tx.save(&upload).await?;
    tx.insert(&file).await?;
    Ok(Output {
        upload_url: app.url(&format!("/v1/uploads/{}", ticket.reveal())),
        object_path: format!("uploads/{}/{}", upload.id, file.id),
    })
}
