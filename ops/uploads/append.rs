use postern_engine::prelude::*;
use postern_engine::uploads::{IncomingFile, UploadTicket};

operation! {
    host: Postern,
    id: "uploads.append",
    summary: "Add bytes to a file: what a PATCH to an upload URL calls",
    tier: Compute,
    scope: "uploads:write",
    access: |input| UploadTicket(input.ticket.clone()),
    handler: handle,
    traffic: &Traffic::Prepaid,
    unlisted: true,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    ticket: Secret,
    offset: u64,
    /// The length of these bytes, if it is known beforehand.
    size: Option<u64>,
}

#[derive(Serialize, JsonSchema)]
struct Output {
    offset: u64,
}

async fn handle(call: &mut Call, file: IncomingFile, input: Input) -> Result<Output> {
    let absent = || Problem::bad_request("missing_bytes", "PATCH the bytes to the file's upload URL");
    let chunks = call.take_attachment().ok_or_else(absent)?;
    Ok(Output { offset: file.append(call, input.offset, chunks, input.size).await? })
}
