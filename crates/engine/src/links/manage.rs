//! A link as its sharers follow, change and end it.

use postern_kernel::{Artifact, Entity, JsonText, Problem, Result};
use postern_store::{
    DayOfLink, EventKind, EventType, Link, LinkArea, LinkEvent, Permission, Quantities, Recipient, RecipientState,
    Timestamp, new_id,
};

use super::{LinkRecord, live_target, policy, terms, unrevoked};
use crate::access::{Authorized, Writes, lock, organization_record, present, require_scope};
use crate::events::Event;
use crate::provenance;
use crate::secrets::Secret;
use crate::state::{Call, emit, transaction};

impl<R> Authorized<Link, R> {
    /// With all that this instance has answered so far.
    pub async fn current(&self) -> Result<LinkRecord> {
        // A link must be shown even while the store takes no writes.
        let _ = self.app.journal.flush().await;
        LinkRecord::stored(&self.app, present(self.app.store.get(&self.id).await?)?).await
    }

    pub async fn recipients(&self) -> Result<Vec<RecipientState>> {
        Ok(self.app.store.recipients(&self.id).await?)
    }

    pub async fn area(&self) -> Result<Option<JsonText>> {
        Ok(self.app.store.get::<LinkArea>(&self.id).await?.map(|area| area.geometry))
    }

    /// In all its life, with all that this instance has answered so far.
    pub async fn spent(&self) -> Result<Quantities> {
        self.app.journal.flush().await?;
        Ok(self.app.store.spent_by_link(&self.id).await?)
    }

    pub async fn days_since(&self, start: Timestamp) -> Result<Vec<DayOfLink>> {
        Ok(self.app.store.days_of_link(&self.id, start).await?)
    }

    /// Newest first, from before the event `before`.
    pub async fn events(
        &self,
        kind: Option<EventKind>,
        recipient: Option<&str>,
        before: &str,
        limit: i64,
    ) -> Result<Vec<LinkEvent>> {
        Ok(self.app.store.link_events(&self.id, kind, recipient, before, limit).await?)
    }
}

impl<R: Writes> Authorized<Link, R> {
    pub async fn revoke(&self, call: &mut Call) -> Result<()> {
        let link = Link { revoked_at: Some(self.app.now()), ..unrevoked(lock(call, &self.id).await?)? };
        transaction(call).await?.save(&link).await?;
        emit(call, Event::of_link(EventType::LinkRevoked, &link)).await
    }

    /// Returns the recipient's id.
    pub async fn revoke_recipient(&self, call: &mut Call, email: &str) -> Result<String> {
        unrevoked(lock(call, &self.id).await?)?;
        let tx = transaction(call).await?;
        let recipient = tx.current_recipients(&self.id).await?.into_iter().find(|it| it.email == email);
        let recipient =
            Recipient { revoked_at: Some(self.app.now()), ..recipient.ok_or_else(|| Problem::not_found("Recipient"))? };
        tx.save(&recipient).await?;
        Ok(recipient.id)
    }

    /// Works on a revoked link too, since a label may name what has to be erased.
    pub async fn clear_label(&self, call: &mut Call) -> Result<LinkRecord> {
        let link = Link { label: None, ..lock(call, &self.id).await? };
        transaction(call).await?.save(&link).await?;
        LinkRecord::saved(call, link).await
    }

    /// Keeps of `change` the label, expiry, permission, what it shows, limits, budget, notices and addresses.
    /// `password`, if given, sets or clears that. What changes must meet policy, and if it widens the link, so must
    /// the whole link. To make it give more is an export.
    pub async fn change(
        &self,
        call: &mut Call,
        password: Option<Option<Secret>>,
        change: impl FnOnce(&mut Link) -> Result<()>,
    ) -> Result<LinkRecord> {
        let app = &self.app;
        unrevoked(Link::clone(self))?;
        let rules = organization_record(app, &self.organization_id).await?.policy;
        let mut new_hash = None;
        if let Some(password) = password {
            policy::check_password(&rules, password.is_some())?;
            new_hash = Some(terms::hash(app, password).await?);
        }

        // A link that is extended uses its target again, so a prune must not be deciding on that meanwhile.
        transaction(call).await?.lock_target(&self.target_id).await?;
        let before = unrevoked(lock(call, &self.id).await?)?;
        let mut wanted = before.clone();
        change(&mut wanted)?;
        let Link {
            label,
            expires_at,
            permission,
            browse,
            shows,
            max_views,
            max_downloads,
            allowed_emails,
            budget,
            notify,
            ..
        } = wanted;
        let mut link = Link {
            label,
            expires_at,
            permission,
            browse,
            shows,
            max_views,
            max_downloads,
            allowed_emails,
            budget,
            notify,
            ..before.clone()
        };
        if link.is_narrowed() && link.permission == Permission::Download {
            let fault = "A link with an area, a zoom limit or a watermark cannot give its files whole";
            return Err(Problem::invalid("permission", fault));
        }
        if let Some(hash) = new_hash {
            (link.password_hash, link.grant_epoch) = (hash, link.grant_epoch + 1);
        }
        if link.expires_at != before.expires_at {
            policy::check_expiry(&rules, link.expires_at, link.created_at, "expires_at")?;
        }
        let gives_more = policy::gives_more(&rules, &before, &link);
        if gives_more {
            require_scope(&self.caller, "shares:write", "Widening what a link gives")?;
            live_target(app, link.target_type, &link.target_id).await?;
            policy::check_permission(&rules, link.permission)?;
        }
        if gives_more || policy::widens(&before, &link) {
            let whole = policy::check_password_and_expiry(&rules, &link);
            whole.and(policy::check_permission(&rules, link.permission)).map_err(policy::forbidden)?;
        }

        let request_id = call.request_id().to_owned();
        let tx = transaction(call).await?;
        if gives_more {
            let derived_from = vec![Entity::new("share_link", &link.id)];
            let export = Artifact { entity: Entity::new("share_export", new_id()), derived_from };
            provenance::record(tx, &[export], &request_id, app.now()).await?;
        }
        if before.notify && !link.notify {
            tx.drop_later_notices(&link.id, app.now()).await?;
        }
        if let Some(allowed) = &link.allowed_emails {
            // For good, so that allowing an address again does not revive the mail that it got before.
            for recipient in
                tx.current_recipients(&link.id).await?.into_iter().filter(|it| !allowed.contains(&it.email))
            {
                tx.save(&Recipient { revoked_at: Some(app.now()), ..recipient }).await?;
            }
        }
        tx.save(&link).await?;
        LinkRecord::saved(call, link).await
    }
}
