use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "uploads.fail",
    summary: "Give up an upload and delete its files",
    tier: Destructive,
    scope: "uploads:write",
    access: |input| Editor::of(&input.upload_id),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    upload_id: Id,
    error_message: Option<Prose>,
    /// Added to the message.
    error_step: Option<Short>,
}

async fn handle(call: &mut Call, upload: Authorized<Upload, Editor>, input: Input) -> Result<Upload> {
    let mut message = input.error_message.map_or_else(|| "it was given up".into(), String::from);
    message.extend(input.error_step.map(|step| format!(" (at {})", step.0)));
    upload.give_up(call, message).await
}
