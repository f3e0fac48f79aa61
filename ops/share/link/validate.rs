use postern_engine::links::{ForView, LinkCredentials, Redeemed, SharedView};
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "share.link.validate",
    summary: "Open a link and show its target. Counts one view",
    tier: Read,
    scope: "shares:read",
    access: |input| input.redeem(ForView),
    handler: handle,
    meters: &["views"],
    answers_over_budget: true,
}

#[derive(Serialize, JsonSchema)]
struct Output {
    #[serde(flatten)]
    view: SharedView,
    /// When the link ends.
    expires_at: Option<Timestamp>,
}

async fn handle(call: &mut Call, link: Redeemed<ForView>, _: LinkCredentials) -> Result<Output> {
    Ok(Output { view: link.view(call, true).await?, expires_at: link.link().expires_at })
}
