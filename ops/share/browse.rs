use postern_engine::links::{ForBrowsing, LinkCredentials, Redeemed};
use postern_engine::prelude::*;
use postern_engine::tree::{Listing, ListingRequest};

operation! {
    host: Postern,
    id: "share.browse",
    summary: "List one folder of what a link shares, or search it. Counts no view",
    tier: Read,
    scope: "shares:read",
    access: |input| input.credentials.redeem(ForBrowsing),
    handler: handle,
    answers_over_budget: true,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    #[serde(flatten)]
    credentials: LinkCredentials,
    #[serde(flatten)]
    request: ListingRequest,
}

async fn handle(call: &mut Call, link: Redeemed<ForBrowsing>, input: Input) -> Result<Listing> {
    link.list(call, input.request).await
}
