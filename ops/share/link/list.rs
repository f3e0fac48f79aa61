use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use postern_engine::links::{LinkRecord, OnLinks, VisibleLinks};
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "share.link.list",
    summary: "List the links of the caller's projects, newest first",
    tier: Read,
    scope: "shares:read",
    access: |input| OnLinks {
        project_id: input.project_id.clone().map(String::from),
        organization_id: input.organization.id().map(String::from),
    },
    handler: handle,
}

#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum StatusFilter {
    Active,
    Expired,
    Revoked,
    Exhausted,
    OverBudget,
    TargetGone,
    All,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    project_id: Option<Id>,
    target_type: Option<TargetType>,
    target_id: Option<Id>,
    /// A user's id.
    created_by: Option<Id>,
    /// `all` unless given.
    status: Option<StatusFilter>,
    /// Only links whose label holds each of these words, whatever their case. The first eight count.
    query: Option<Short>,
    /// False leaves `total` null, which saves counting all that match.
    count: Option<bool>,
    /// `created_at` unless given.
    sort_by: Option<LinkSort>,
    /// `desc` unless given.
    sort_order: Option<SortOrder>,
    /// 100 unless given.
    limit: Option<Limit>,
    /// The `next_cursor` of the page before. Links that are made meanwhile do not shift the pages.
    cursor: Option<Text<0, 4096>>,
    /// In place of `cursor`.
    offset: Option<Offset>,
    #[serde(flatten)]
    organization: InOrganization,
}

#[derive(Serialize, JsonSchema)]
struct Output {
    #[serde(flatten)]
    page: History<LinkRecord>,
    /// How many match. Null when a cursor is given.
    total: Option<i64>,
}

type Sort = (LinkSort, SortOrder);

fn cursor_after(link: &Link, sort: Sort) -> String {
    URL_SAFE_NO_PAD.encode(serde_json::json!([sort, sort.0.position(link)]).to_string())
}

fn read_cursor(cursor: &str) -> Result<(Sort, Position)> {
    let read = URL_SAFE_NO_PAD.decode(cursor).ok().and_then(|json| serde_json::from_slice(&json).ok());
    read.ok_or_else(|| Problem::invalid("cursor", "Not a cursor that this operation gave"))
}

async fn handle(call: &mut Call, links: VisibleLinks, input: Input) -> Result<Output> {
    let cursor = input.cursor.as_deref().map(read_cursor).transpose()?;
    let usual = cursor.as_ref().map_or((LinkSort::CreatedAt, SortOrder::Descending), |(sort, _)| *sort);
    let sort = (input.sort_by.unwrap_or(usual.0), input.sort_order.unwrap_or(usual.1));
    if cursor.is_some() && sort != usual {
        return Err(Problem::invalid("cursor", "This cursor belongs to another sort"));
    }
    if cursor.is_some() && input.offset.is_some() {
        return Err(Problem::invalid("offset", "Give this or cursor, not both"));
    }
    let filter = LinkFilter {
        project_id: input.project_id.as_deref(),
        target_type: input.target_type,
        target_id: input.target_id.as_deref(),
        created_by: input.created_by.as_deref(),
        query: input.query.as_deref().unwrap_or_default(),
        status: match input.status {
            None | Some(StatusFilter::All) => None,
            Some(StatusFilter::Active) => Some(LinkStatus::Active),
            Some(StatusFilter::Expired) => Some(LinkStatus::Expired),
            Some(StatusFilter::Revoked) => Some(LinkStatus::Revoked),
            Some(StatusFilter::Exhausted) => Some(LinkStatus::Exhausted),
            Some(StatusFilter::OverBudget) => Some(LinkStatus::OverBudget),
            Some(StatusFilter::TargetGone) => Some(LinkStatus::TargetGone),
        },
    };
    let now = call.host().now();
    let Window { limit, offset } = window(input.limit, input.offset);
    let after = cursor.as_ref().map(|(_, position)| position);
    let records = links.page((filter, now), sort, after, Window { limit: limit + 1, offset }).await?;

    Ok(Output {
        page: History::page(records, limit, |record| cursor_after(&record.link, sort)),
        total: if cursor.is_some() || input.count == Some(false) {
            None
        } else {
            Some(links.count((filter, now)).await?)
        },
    })
}
