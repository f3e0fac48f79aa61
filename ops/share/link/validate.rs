use crate::engine::access::redemption::{Entry, Purpose, Redeemed};
use crate::engine::links::targets::{self, Opened};
use crate::prelude::*;

operation! {
    host: Postern,
    id: "share.link.validate",
    summary: "Open a link and show its target. Counts one view",
    tier: Read,
    scope: "shares:read",
    handler: handle,
    public: |input| input.claim(Purpose::Look),
    meters: &["views"],
}

#[derive(Serialize, JsonSchema)]
struct Output {
    #[serde(flatten)]
    opened: Opened,
    /// When the link ends.
    expires_at: Option<Timestamp>,
}

async fn handle(call: &mut Call, _: Entry) -> Result<Output> {
    let redeemed = Redeemed::of(call)?;
    Ok(Output { opened: targets::open(call, &redeemed).await?, expires_at: redeemed.link().expires_at })
}
