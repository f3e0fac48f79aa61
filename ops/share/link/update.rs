use postern_store::{Json, Link, Recipient};

use crate::engine::links::terms::{self, Most};
use crate::engine::links::{self, LinkRecord};
use crate::prelude::*;

operation! {
    host: Postern,
    id: "share.link.update",
    summary: "Change a link's terms. An absent field is kept; null clears it, within policy",
    tier: Compute,
    scope: "shares:manage",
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

async fn handle(call: &mut Call, input: Input) -> Result<LinkRecord> {
    let (app, found) = (call.host(), links::unrevoked(access::write(call, &input.link_id).await?)?);
    let policy = access::organization_record(&app, &found.organization_id).await?.policy;
    let expiry = input.expires_at.given();
    if let Some(expires_at) = expiry {
        terms::check_future(expires_at, app.now())?;
        terms::check_expiry(&policy, expires_at, found.created_at, "expires_at")?;
    }
    let mut password_hash = None;
    if let Some(password) = input.password.given() {
        terms::check_password(&policy, password.is_some())?;
        password_hash = Some(terms::hash(&app, password).await?);
    }

    let mut link: Link = links::unrevoked(access::lock(call, &found.id).await?)?;
    raise("max_views", &mut link.max_views, input.max_views)?;
    raise("max_downloads", &mut link.max_downloads, input.max_downloads)?;
    set(&mut link.label, input.label.given().map(|label| label.map(String::from)));
    set(&mut link.expires_at, expiry);
    link.grant_epoch += i64::from(password_hash.is_some());
    set(&mut link.password_hash, password_hash);
    let allowed = input.allowed_emails.given().map(|emails| emails.map(|emails| Json(distinct_addresses(emails))));
    set(&mut link.allowed_emails, allowed);

    let tx = call.transaction().await?;
    if let Some(allowed) = &link.allowed_emails {
        // For good, so that allowing an address again does not revive the mail that it got before.
        for recipient in tx.current_recipients(&link.id).await?.into_iter().filter(|it| !allowed.contains(&it.email)) {
            tx.save(&Recipient { revoked_at: Some(app.now()), ..recipient }).await?;
        }
    }
    tx.save(&link).await?;
    Ok(LinkRecord::new(link, app.now()))
}
