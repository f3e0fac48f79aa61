use postern_engine::prelude::*;
use postern_engine::uploads::{IncomingFile, UploadTicket};

operation! {
    host: Postern,
    id: "uploads.offset",
    summary: "Tell how much of a file has arrived: what a HEAD to an upload URL calls",
    tier: Read,
    scope: "uploads:write",
    access: |input| UploadTicket(input.ticket.clone()),
    handler: handle,
    traffic: &Traffic::Prepaid,
    unlisted: true,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    ticket: Secret,
}

#[derive(Serialize, JsonSchema)]
struct Output {
    offset: u64,
    length: u64,
}

async fn handle(_: &mut Call, file: IncomingFile, _: Input) -> Result<Output> {
    file.progress().map(|(offset, length)| Output { offset, length })
}
