use crate::engine::access::redemption::{Entry, Purpose, Redeemed};
use crate::engine::links::targets::{self, Opened};
use crate::prelude::*;

operation! {
    host: Postern,
    id: "share.access",
    summary: "Open a link and get a grant that stands for its token and password. Counts one view",
    tier: Read,
    scope: "shares:read",
    handler: handle,
    public: |input| input.claim(Purpose::Look),
    meters: &["views"],
}

#[derive(Serialize, JsonSchema)]
struct Output {
    grant: String,
    /// When the grant ends.
    expires_at: Timestamp,
    /// When the link ends.
    link_expires_at: Option<Timestamp>,
    #[serde(flatten)]
    opened: Opened,
}

async fn handle(call: &mut Call, _: Entry) -> Result<Output> {
    let (app, redeemed) = (call.host(), Redeemed::of(call)?);
    let grant = redeemed.grant(app.now());
    Ok(Output {
        opened: targets::open(call, &redeemed).await?,
        grant: grant.seal(&app.sealer),
        expires_at: grant.expires_at,
        link_expires_at: redeemed.link().expires_at,
    })
}
