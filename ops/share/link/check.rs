use postern_engine::links::Terms;
use postern_engine::mail::check_recipients;
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "share.link.check",
    summary: "Find what would refuse a link and its mail, before there is anything to share. It makes nothing",
    tier: Read,
    scope: "shares:write",
    access: |input| Editor::of(&input.project_id),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    project_id: Id,
    target_type: TargetType,
    /// If the target exists already, the `area` is also checked against it.
    target_id: Option<Id>,
    #[serde(flatten)]
    terms: Terms,
    /// As `share.link.send_email` would get them.
    #[schemars(length(min = 1))]
    recipients: Option<Vec<Email>>,
    /// Likewise.
    #[serde(rename = "message")]
    _message: Option<Prose>,
}

#[derive(Serialize, JsonSchema)]
struct Output {
    ok: bool,
    /// Why its maker could not be mailed, if they are to be.
    warning: Option<String>,
    /// All that would not work as the sharer may expect, although the link would be made.
    warnings: Vec<String>,
}

async fn handle(call: &mut Call, project: Authorized<Project, Editor>, input: Input) -> Result<Output> {
    let record = project.try_out_link(call, input.target_type, &input.terms).await?;
    let mut warnings = record.warnings.unwrap_or_default();
    if let Some(target_id) = &input.target_id {
        warnings.extend(project.try_out_area(&input.terms, input.target_type, target_id).await?);
    }
    input.recipients.map_or(Ok(()), |recipients| check_recipients(&call.host(), &record.link, &recipients))?;
    Ok(Output { ok: true, warning: record.warning, warnings })
}
