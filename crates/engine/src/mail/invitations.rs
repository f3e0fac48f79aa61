//! Giving recipients tokens of their own, and queueing the mail that carries them.

use postern_kernel::{Entity, Problem, Result};
use postern_raster::Watermark;
use postern_store::{
    Job, JobKind, Link, LinkKey, Mail, MailStatus, MailTemplate, Organization, PrincipalKind, Recipient, Tx, new_id,
};
use schemars::JsonSchema;
use serde::Serialize;
use time::Duration;

use super::{Letter, PURPOSE, html, template};
use crate::access::lock;
use crate::accounts::FIRST_ADMIN_NAME;
use crate::fields::{Email, distinct_addresses};
use crate::limits::RECIPIENT;
use crate::links::{ClearedLink, unrevoked};
use crate::notices::in_words;
use crate::secrets::NewToken;
use crate::state::{Call, Postern, transaction};

#[derive(Serialize, JsonSchema)]
pub struct Queued {
    id: String,
    email: String,
}

pub fn check_recipients(app: &Postern, link: &Link, emails: &[Email]) -> Result<()> {
    let most = app.settings.recipients_per_call;
    if emails.len() > most {
        return Err(Problem::invalid("recipients", format!("At most {most} in one call")));
    }
    app.require_mail()?;
    let is_drawn = link.watermark.as_ref().is_some_and(|text| text.contains(RECIPIENT));
    if let Some(place) = emails.iter().position(|email| is_drawn && Watermark::undrawable(&email.0).is_some()) {
        return Err(Problem::invalid(&format!("recipients.{place}"), "The link's watermark cannot draw this address"));
    }
    let is_barred = |email: &Email| link.allowed_emails.as_ref().is_some_and(|allowed| !allowed.contains(&email.0));
    match emails.iter().position(is_barred) {
        Some(place) => Err(Problem::invalid(&format!("recipients.{place}"), "Not among the link's allowed_emails")),
        None => Ok(()),
    }
}

impl ClearedLink {
    /// The operation must declare that it produces a `share_recipient`.
    pub async fn invite(&self, call: &mut Call, emails: Vec<Email>, message: &str) -> Result<Vec<Queued>> {
        let (app, request_id) = (call.host(), call.request_id().to_owned());
        let link: Link = unrevoked(lock(call, &self.link.id).await?)?;
        check_recipients(&app, &link, &emails)?;
        let addresses = distinct_addresses(emails);
        let tx = transaction(call).await?;
        let organization = within_hourly_limit(&app, tx, &link.organization_id, addresses.len()).await?;

        let expires = link.expires_at.map_or_else(|| "never".into(), in_words);
        let password_note =
            link.password_hash.as_ref().map_or("", |_| "It needs a password, which you get separately.");
        let (name, caller, text) = (&self.target_name, &self.link.caller, template::of(&organization));
        let label = link.label.as_ref().filter(|label| !label.trim().is_empty()).unwrap_or(name);
        // The name of a key, or the one that a first admin starts with, means nothing to an outsider.
        let is_person = caller.kind == PrincipalKind::User && caller.name != FIRST_ADMIN_NAME;
        let sender = if is_person { &caller.name } else { &organization.name };
        let (known, mut recipients) = (tx.current_recipients(&link.id).await?, Vec::new());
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
            tx.insert(&LinkKey { hash, link_id: link.id.clone(), recipient_id, epoch: 0, used_at: None }).await?;
            let url = app.url(&format!("/s/{}", token.reveal()));
            let values = [&url, name, message, sender, &organization.name, &email, &expires, password_note, label];
            let MailTemplate { subject, body } = template::fill(&text, values);
            let (html, sender, reply_to) = (Some(html::of(&body, &url)), Some(sender.clone()), caller.email.clone());
            let mail = sealed(&app, &link, &recipient, &Letter { subject, body, html, sender, reply_to })?;
            tx.insert(&mail).await?;
            tx.insert(&Job::new(JobKind::SendMail, &mail.id, &link.organization_id, &request_id, app.now())).await?;
            recipients.push(Queued { id: recipient.id, email });
        }
        for recipient in &recipients {
            call.produce(Entity::new("share_recipient", &recipient.id), vec![Entity::new("share_link", &link.id)]);
        }
        call.concerns(Entity::new("share_link", &link.id));
        Ok(recipients)
    }
}

fn sealed(app: &Postern, link: &Link, recipient: &Recipient, letter: &Letter) -> Result<Mail> {
    Ok(Mail {
        id: new_id(),
        organization_id: link.organization_id.clone(),
        recipient_id: recipient.id.clone(),
        status: MailStatus::Queued,
        sealed_message: Some(app.sealer.seal(PURPOSE, &serde_json::to_vec(letter).map_err(Problem::internal)?)),
        error: None,
        created_at: app.now(),
    })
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
