use postern_engine::links::{LinkBudget, LinkRecord, Most, check_future, distinct_kinds, raise};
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
    /// Null alone also clears the label of a revoked link.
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
    /// And so does adding a kind to these.
    shows: Option<Vec<ContentKind>>,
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
    /// Each of its caps can only rise, or be cleared.
    #[serde(default)]
    budget: Patch<LinkBudget>,
    notify: Option<bool>,
}

impl Input {
    fn only_clears_label(&self) -> bool {
        matches!(
            self,
            Self {
                link_id: _,
                label: Patch::Null,
                expires_at: Patch::Absent,
                expires_in_days: None,
                permission: None,
                browse: None,
                shows: None,
                password: Patch::Absent,
                max_views: Patch::Absent,
                max_downloads: Patch::Absent,
                allowed_emails: Patch::Absent,
                budget: Patch::Absent,
                notify: None,
            }
        )
    }
}

async fn handle(call: &mut Call, link: Authorized<Link, Editor>, input: Input) -> Result<LinkRecord> {
    if input.only_clears_label() {
        return link.clear_label(call).await;
    }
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
        set(&mut link.shows, input.shows.as_deref().map(distinct_kinds));
        check_future(expiry.flatten(), now)?;
        set(&mut link.expires_at, expiry);
        for (field, limit, patch) in [
            ("max_views", &mut link.max_views, input.max_views),
            ("max_downloads", &mut link.max_downloads, input.max_downloads),
        ] {
            patch.given().map_or(Ok(()), |new| raise(field, limit, new.map(|most| most.0)))?;
        }
        if let Some(budget) = input.budget.given() {
            link.budget = budget.map_or(Ok(None), |budget| budget.raise(link.budget.take()))?;
        }
        set(&mut link.notify, input.notify);
        set(&mut link.label, input.label.given().map(|label| label.map(String::from)));
        let allowed = input.allowed_emails.given().map(|emails| emails.map(|emails| Json(distinct_addresses(emails))));
        set(&mut link.allowed_emails, allowed);
        Ok(())
    };
    link.change(call, input.password.given(), change).await
}
