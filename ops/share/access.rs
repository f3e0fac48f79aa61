use postern_engine::links::{ForView, LinkCredentials, Redeemed, SharedView};
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "share.access",
    summary: "Open a link and get a grant that stands for its token and password. Counts one view",
    tier: Read,
    scope: "shares:read",
    access: |input| input.credentials.redeem(ForView),
    handler: handle,
    meters: &["views"],
    answers_over_budget: true,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    #[serde(flatten)]
    credentials: LinkCredentials,
    /// False leaves a folder's `items` out, for a caller who pages through `share.browse`.
    list_items: Option<bool>,
}

#[derive(Serialize, JsonSchema)]
struct Output {
    grant: String,
    /// When the grant ends.
    expires_at: Timestamp,
    /// When the link ends.
    link_expires_at: Option<Timestamp>,
    #[serde(flatten)]
    view: SharedView,
}

async fn handle(call: &mut Call, link: Redeemed<ForView>, input: Input) -> Result<Output> {
    let (view, grant) = link.visit(call, input.list_items.unwrap_or(true)).await?;
    Ok(Output { grant: grant.text, expires_at: grant.expires_at, link_expires_at: link.link().expires_at, view })
}
