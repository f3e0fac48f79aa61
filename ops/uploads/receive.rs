use postern_engine::prelude::*;
use postern_engine::uploads::{IncomingFile, UploadTicket};

operation! {
    host: Postern,
    id: "uploads.receive",
    summary: "Store the bytes of one file: what a PUT to an upload URL calls",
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
    /// The length, if it is known beforehand.
    size: Option<u64>,
}

#[derive(Serialize, JsonSchema)]
struct Output {
    size: u64,
}

async fn handle(call: &mut Call, file: IncomingFile, input: Input) -> Result<Output> {
    let absent = || Problem::bad_request("missing_bytes", "PUT the file's bytes to its upload URL");
    let chunks = call.take_attachment().ok_or_else(absent)?;
    Ok(Output { size: file.store(call, chunks, input.size).await? })
}
