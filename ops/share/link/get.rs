use postern_engine::links::LinkRecord;
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "share.link.get",
    summary: "Show a link with its status, counts and recipients",
    tier: Read,
    scope: "shares:read",
    access: |input| Viewer::of(&input.link_id),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    link_id: Id,
}

#[derive(Serialize, JsonSchema)]
struct Output {
    #[serde(flatten)]
    record: LinkRecord,
    recipients: Vec<RecipientState>,
    /// A GeoJSON Polygon or MultiPolygon.
    area: Option<JsonObject>,
    /// By unit, in all its life. Null without a budget.
    spent: Option<Quantities>,
}

async fn handle(_: &mut Call, link: Authorized<Link, Viewer>, _: Input) -> Result<Output> {
    let spent = if link.budget.is_some() { Some(link.spent().await?) } else { None };
    let (recipients, area) = (link.recipients().await?, link.area().await?.map(JsonObject));
    let area_warnings = link.area_warnings().await;
    let mut record = link.current().await?;
    record.warnings.get_or_insert_default().extend(area_warnings);
    Ok(Output { recipients, area, spent, record })
}
