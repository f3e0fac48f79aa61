//! The export pipeline: before anything is let out, its target is live and the organization's policy is at hand.

use postern_kernel::{Entity, Guard, Problem, Result};
use postern_store::{Collection, Document, Item, Link, LinkKey, LinkStatus, Project, TargetType, new_id};
use schemars::JsonSchema;
use serde::Serialize;

use super::terms::{LinkHome, NewLink, Terms};
use super::{LinkRecord, policy, unrevoked};
use crate::access::{Authorized, Editor, Level, Owned, lock, organization_record, present};
use crate::catalog::Draft;
use crate::secrets::NewToken;
use crate::state::{Call, Postern, require_export, transaction};

/// A new link to something that exists, for an editor of its project.
pub struct ExportTarget(pub TargetType, pub String);

/// A new link to a new document in the project with this id, for an editor.
pub struct ExportContent(pub String);

/// More ways into the link with this id, for an editor.
pub struct ExportLink(pub String);

pub struct ClearedTarget {
    target: ExportTarget,
    home: Authorized<LinkHome, Editor>,
}

pub struct ClearedContent {
    project: Authorized<Project, Editor>,
    home: Authorized<LinkHome, Editor>,
}

/// A link that opens, whose target is live, and that policy would allow today.
pub struct ClearedLink {
    pub(crate) link: Authorized<Link, Editor>,
    pub(crate) target_name: String,
}

async fn home_of<T: Owned>(call: &mut Call, record: &Authorized<T, Editor>) -> Result<Authorized<LinkHome, Editor>> {
    let policy = organization_record(&record.app, &record.organization_id).await?.policy.0;
    let home = LinkHome { project_id: record.project_id().into(), policy };
    Ok(Authorized::new(call, record.caller.clone(), record.organization_id.clone(), home))
}

/// The name of a target that is neither deleted nor past retention.
pub(crate) async fn live_target(app: &Postern, kind: TargetType, id: &str) -> Result<String> {
    match kind {
        TargetType::Item => match present::<Item>(app.store.get(id).await?)? {
            item if item.is_live(app.now()) => Ok(item.name),
            _ => Err(Problem::new(404, "not_found", "The item is past its retention")),
        },
        TargetType::Collection => Ok(present::<Collection>(app.store.get(id).await?)?.name),
        TargetType::Document => Ok(present::<Document>(app.store.get(id).await?)?.name),
    }
}

impl Guard<Postern> for ExportTarget {
    const EXPORTS: bool = true;

    type Permit = ClearedTarget;
    type Proof = ClearedTarget;

    async fn authorize(self, call: &mut Call) -> Result<ClearedTarget> {
        async fn edit<T: Owned>(call: &mut Call, id: &str) -> Result<Authorized<LinkHome, Editor>> {
            require_export(call)?;
            let record = Editor::of::<T>(id).authorize(call).await?;
            home_of(call, &record).await
        }
        let home = match self.0 {
            TargetType::Item => edit::<Item>(call, &self.1).await,
            TargetType::Collection => edit::<Collection>(call, &self.1).await,
            TargetType::Document => edit::<Document>(call, &self.1).await,
        };
        let home = home?;
        live_target(&home.app, self.0, &self.1).await?;
        Ok(ClearedTarget { home, target: self })
    }

    async fn clear(permit: ClearedTarget, _: &mut Call) -> Result<ClearedTarget> {
        Ok(permit)
    }
}

impl ClearedTarget {
    /// The operation must declare that it produces a `share_link`.
    pub async fn share(&self, call: &mut Call, terms: Terms) -> Result<NewLink> {
        let ExportTarget(target_type, target_id) = &self.target;
        let narrowing = terms.narrowing.clone();
        let agreed = terms.agree(&self.home, *target_type).await?;
        let warnings = narrowing.review(&self.home.app, &self.home.organization_id, *target_type, target_id).await?;
        let mut link = agreed.create(call, target_id).await?;
        link.record.warnings.get_or_insert_default().extend(warnings);
        Ok(link)
    }
}

impl Authorized<Project, Editor> {
    /// Fails as making a link in the project would, and makes none.
    pub async fn try_out_link(&self, call: &mut Call, target_type: TargetType, terms: &Terms) -> Result<LinkRecord> {
        terms.try_out(&home_of(call, self).await?, target_type).await
    }
}

impl Guard<Postern> for ExportContent {
    const EXPORTS: bool = true;

    type Permit = Authorized<Project, Editor>;
    type Proof = ClearedContent;

    async fn authorize(self, call: &mut Call) -> Result<Self::Permit> {
        Editor::of(&self.0).authorize(call).await
    }

    async fn clear(project: Self::Permit, call: &mut Call) -> Result<ClearedContent> {
        require_export(call)?;
        Ok(ClearedContent { home: home_of(call, &project).await?, project })
    }
}

impl ClearedContent {
    /// The operation must declare that it produces a `document` and a `share_link`.
    pub async fn share(&self, call: &mut Call, draft: Draft, terms: Terms) -> Result<NewLink> {
        let agreed = terms.agree(&self.home, TargetType::Document).await?;
        let document = self.project.add_document(call, draft, Vec::new()).await?;
        agreed.create(call, &document.id).await
    }
}

impl Guard<Postern> for ExportLink {
    const EXPORTS: bool = true;

    type Permit = Authorized<Link, Editor>;
    type Proof = ClearedLink;

    async fn authorize(self, call: &mut Call) -> Result<Self::Permit> {
        Editor::of(&self.0).authorize(call).await
    }

    async fn clear(link: Self::Permit, call: &mut Call) -> Result<ClearedLink> {
        require_export(call)?;
        let app = &link.app;
        let status = unrevoked(Link::clone(&link))?.status(app.now());
        let target_name = live_target(app, link.target_type, &link.target_id).await?;
        if status != LinkStatus::Active {
            return Err(Problem::conflict("link_not_active", format!("The link is {}", status.as_str())));
        }
        let rules = organization_record(app, &link.organization_id).await?.policy;
        policy::check_password_and_expiry(&rules, &link).map_err(policy::forbidden)?;
        Ok(ClearedLink { link, target_name })
    }
}

#[derive(Serialize, JsonSchema)]
pub struct Reissued {
    /// Shown only here.
    token: String,
    url: String,
}

impl ClearedLink {
    /// The operation must declare that it produces a `share_token`.
    pub async fn reissue(&self, call: &mut Call, end_others: bool) -> Result<Reissued> {
        let (mut link, token) = (unrevoked(lock(call, &self.link.id).await?)?, NewToken::with_prefix("pl"));
        if link.allowed_emails.is_some() {
            let detail = "Only personal links open this link: mail another with share.link.send_email";
            return Err(Problem::conflict("personal_links_only", detail));
        }
        link.token_epoch += i64::from(end_others);
        let (tx, hash) = (transaction(call).await?, token.proof().hash().to_vec());
        tx.save(&link).await?;
        tx.insert(&LinkKey {
            hash,
            link_id: link.id.clone(),
            recipient_id: None,
            epoch: link.token_epoch,
            used_at: None,
        })
        .await?;
        call.produce(Entity::new("share_token", new_id()), vec![Entity::new("share_link", &link.id)]);
        call.concerns(Entity::new("share_link", &link.id));
        let token = token.reveal();
        Ok(Reissued { url: self.link.app.url(&format!("/s/{token}")), token })
    }
}
