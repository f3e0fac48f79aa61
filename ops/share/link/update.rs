use postern_engine::links::{LinkRecord, Most, check_future};
use postern_engine::prelude::*;

operation! {
    host: Postern,
    id: "share.link.update",
    summary: "Change a link's terms. An absent field is kept; null clears it, within policy",
    tier: Compute,
    scope: "shares:manage",
    access: |input| Editor::of(&input.link_id),
    handler: handle,
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    link_id: Id,
    #[serde(default)]
    label: Patch<Short>,
    /// In the future.
    #[serde(default)]
    expires_at: Patch<Timestamp>,
    /// Spans of 24 hours from now, in place of `expires_at`.
    expires_in_days: Option<Int<1, 36_500>>,
    /// Raising it to `download` also needs the scope `shares:write`.
    permission: Option<Permission>,
    /// So does turning this on.
    browse: Option<bool>,
    /// Setting or clearing it ends every grant.
    #[serde(default)]
    #[schemars(length(min = 8))]
    password: Patch<Secret>,
    /// Can only rise, or be cleared.
    #[serde(default)]
    max_views: Patch<Most>,
    /// Can only rise, or be cleared.
    #[serde(default)]
    max_downloads: Patch<Most>,
    /// The personal links of addresses that are left out are revoked.
    #[serde(default)]
    #[schemars(length(min = 1, max = 1000))]
    allowed_emails: Patch<Vec<Email>>,
}

fn raise(field: &str, limit: &mut Option<i64>, patch: Patch<Most>) -> Result<()> {
    let Some(new) = patch.given().map(|new| new.map(|most| most.0)) else { return Ok(()) };
    match (*limit, new) {
        (None, Some(_)) => return Err(Problem::invalid(field, "A limit can only rise, and this link has none")),
        (Some(old), Some(new)) if new < old => {
            return Err(Problem::invalid(field, format!("A limit can only rise, from {old}")));
        }
        _ => *limit = new,
    }
    Ok(())
}

async fn handle(call: &mut Call, link: Authorized<Link, Editor>, input: Input) -> Result<LinkRecord> {
    let now = call.host().now();
    let change = |link: &mut Link| {
        let expiry = match (input.expires_at, input.expires_in_days) {
            (Patch::Value(_), Some(_)) => {
                return Err(Problem::invalid("expires_in_days", "Give this or expires_at, not both"));
            }
            (_, Some(days)) => Some(Some(now + time::Duration::days(days.0))),
            (given, None) => given.given(),
        };
        set(&mut link.permission, input.permission);
        set(&mut link.browse, input.browse);
        check_future(expiry.flatten(), now)?;
        set(&mut link.expires_at, expiry);
        raise("max_views", &mut link.max_views, input.max_views)?;
        raise("max_downloads", &mut link.max_downloads, input.max_downloads)?;
        set(&mut link.label, input.label.given().map(|label| label.map(String::from)));
        let allowed = input.allowed_emails.given().map(|emails| emails.map(|emails| Json(distinct_addresses(emails))));
        set(&mut link.allowed_emails, allowed);
        Ok(())
    };
    link.change(call, input.password.given(), change).await
}
