use postern_store::{Link, LinkKey, Organization, Recipient, Tx};
use time::Duration;
use time::macros::format_description;

use crate::engine::access::secrets::NewToken;
use crate::engine::links::{self, outbox, targets, template};
use crate::engine::{Clearance, Export};
use crate::prelude::*;

operation! {
    host: Postern,
    id: "share.link.send_email",
    summary: "Mail each recipient a personal link. The password is never sent",
    tier: ShareExport,
    scope: "shares:write",
    handler: handle,
    exports: |input| Export::Link(input.link_id.0.clone()),
    produces: &["share_recipient"],
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    link_id: Id,
    /// On a link with `allowed_emails`, only addresses among them.
    #[schemars(length(min = 1))]
    recipients: Vec<Email>,
    /// Plain text to put in the mail.
    message: Option<Prose>,
}

#[derive(Serialize, JsonSchema)]
struct Queued {
    id: String,
    email: String,
}

#[derive(Serialize, JsonSchema)]
struct Output {
    /// How many mails are in the outbox now. `share.link.get` shows how each fares.
    queued: usize,
    recipients: Vec<Queued>,
}

async fn handle(call: &mut Call, input: Input) -> Result<Output> {
    let Clearance::Link(link) = call.take_clearance()? else { return Err(Problem::internal("no link was cleared")) };
    let (app, sender) = (call.host(), call.principal()?.name.clone());
    let most = app.settings.recipients_per_call;
    if input.recipients.len() > most {
        return Err(Problem::invalid("recipients", format!("At most {most} in one call")));
    }
    if app.relay.is_none() && !app.settings.mail_sent_elsewhere {
        let detail = "This server has no mail relay: its operator must set POSTERN_SMTP_URL and POSTERN_MAIL_FROM";
        return Err(Problem::conflict("mail_not_configured", detail));
    }
    let (_, name) = targets::live(call, link.target_type, &link.target_id, Role::Editor).await?;

    let link: Link = links::unrevoked(access::lock(call, &link.id).await?)?;
    let is_barred = |email: &Email| link.allowed_emails.as_ref().is_some_and(|allowed| !allowed.contains(&email.0));
    if let Some(place) = input.recipients.iter().position(is_barred) {
        return Err(Problem::invalid(&format!("recipients.{place}"), "Not among the link's allowed_emails"));
    }
    let addresses = distinct_addresses(input.recipients);
    let tx = call.transaction().await?;
    let organization = within_hourly_limit(&app, tx, &link.organization_id, addresses.len()).await?;

    let format = format_description!("[day padding:none] [month repr:long] [year], [hour]:[minute] UTC");
    let expires = link.expires_at.and_then(|end| end.date_time().format(format).ok()).unwrap_or_else(|| "never".into());
    let password_note = link.password_hash.as_ref().map_or("", |_| "It needs a password, which you get separately.");
    let (message, template) = (input.message.as_deref().unwrap_or_default(), template::of(&organization));
    let known = tx.current_recipients(&link.id).await?;
    let mut recipients = Vec::new();
    for email in addresses {
        let new = || Recipient {
            id: new_id(),
            link_id: link.id.clone(),
            email: email.clone(),
            revoked_at: None,
            created_at: app.now(),
        };
        let recipient = known.iter().find(|it| it.email == email).cloned().unwrap_or_else(new);
        tx.insert_if_new(&recipient).await?;
        let token = NewToken::with_prefix("pl");
        let (hash, recipient_id) = (token.proof().hash().to_vec(), Some(recipient.id.clone()));
        tx.insert(&LinkKey { hash, link_id: link.id.clone(), recipient_id }).await?;
        let url = app.url(&format!("/s/{}", token.reveal()));
        let values = [&url, &name, message, &sender, &organization.name, &email, &expires, password_note];
        tx.insert(&outbox::queued(&app, &link, &recipient, &template::fill(&template, values))?).await?;
        recipients.push(Queued { id: recipient.id, email });
    }
    for recipient in &recipients {
        call.produce(Entity::new("share_recipient", &recipient.id), vec![Entity::new("share_link", &link.id)]);
    }
    call.concerns(Entity::new("share_link", &link.id));
    Ok(Output { queued: recipients.len(), recipients })
}

/// Locks the organization, so that its calls are counted one at a time.
async fn within_hourly_limit(app: &Postern, tx: &mut Tx, organization_id: &str, more: usize) -> Result<Organization> {
    let organization = tx.lock(organization_id).await?.ok_or_else(|| Problem::not_found("Organization"))?;
    let Some(limit) = app.settings.traffic.as_ref().map(|limits| limits.mail_per_hour) else { return Ok(organization) };
    let now = app.now();
    // Once the mail at this place from the latest is an hour old, there is room.
    let place = (i64::from(limit) - more as i64).max(0);
    match tx.nth_latest_mail(organization_id, place).await?.map(|mail| mail.created_at + Duration::HOUR) {
        _ if more > limit as usize => Err(Problem::invalid("recipients", format!("At most {limit} in an hour"))),
        Some(room_at) if now < room_at => {
            let detail = format!("The organization may send {limit} mails an hour");
            Err(Problem::rate_limited("mail_rate_limited", detail, room_at.seconds_after(now)))
        }
        _ => Ok(organization),
    }
}
