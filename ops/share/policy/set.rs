use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "share.policy.set",
    summary: "Change what the organization's links may be like (admins). An absent field is kept",
    tier: Compute,
    scope: "shares:manage",
    access: |input| Admin::in_organization(input.organization.id()),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    /// Lets a link be made with `password: null`.
    allow_no_password: Option<bool>,
    /// Lets a link be made with `expires_at: null`, as long as there is no cap.
    allow_no_expiry: Option<bool>,
    /// The longest life of a link, from its creation. Null lifts the cap.
    #[serde(default)]
    max_expiry_days: Patch<Int<1, 36_500>>,
    /// False also stops downloads through links that exist.
    allow_download: Option<bool>,
    #[serde(flatten)]
    organization: InOrganization,
}

async fn handle(call: &mut Call, organization: Authorized<Organization, Admin>, input: Input) -> Result<Policy> {
    let changed = organization.change(call, |organization| {
        let policy = &mut organization.policy.0;
        set(&mut policy.allow_no_password, input.allow_no_password);
        set(&mut policy.allow_no_expiry, input.allow_no_expiry);
        set(&mut policy.max_expiry_days, input.max_expiry_days.given().map(|cap| cap.map(|days| days.0 as u32)));
        set(&mut policy.allow_download, input.allow_download);
    });
    Ok(changed.await?.policy.0)
}
