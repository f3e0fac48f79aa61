//! The keys and webhooks that depend on a user's or a key's access, and what becomes of them when it shrinks.
//!
//! The rule is that a key loses what its maker loses, and that a webhook runs only while its maker is an admin.

use std::collections::HashSet;

use postern_kernel::{Principal as _, Problem, Result};
use postern_store::{Member, Principal, PrincipalKind, Role, Subscription, Timestamp, Tx};
use schemars::JsonSchema;
use serde::Serialize;

use crate::access::{missing_role, require_scope, role_in, rules_all};
use crate::state::Postern;

/// The access that a user or key is about to lose.
#[derive(Clone, Copy)]
pub(super) enum Loss<'a> {
    Everything,
    /// Being an admin of the organization. The user's own memberships stay.
    AdminRights,
    /// All in one project that is above the `remaining` role.
    Role {
        project_id: &'a str,
        remaining: Option<Role>,
    },
}

/// A key's role that its maker will no longer have, and what is left of it.
struct LoweredRole {
    member: Member,
    remaining: Option<Role>,
}

/// All that one loss affects.
pub(super) struct Dependents<'a> {
    app: &'a Postern,
    maker: &'a Principal,
    loss: Loss<'a>,
    keys: Vec<Principal>,
    lowered_roles: Vec<LoweredRole>,
    webhooks: Vec<Subscription>,
}

#[derive(Serialize, JsonSchema)]
pub struct DependentsPreview {
    /// The keys that would end or lose access, including those that keys made.
    keys: Vec<DependentKey>,
    /// The webhooks that would be paused.
    webhooks: Vec<DependentWebhook>,
    /// Whether the caller could keep them with `keep_keys`.
    can_keep: bool,
}

#[derive(Serialize, JsonSchema)]
struct DependentKey {
    id: String,
    name: String,
    last_used_at: Option<Timestamp>,
}

#[derive(Serialize, JsonSchema)]
struct DependentWebhook {
    id: String,
    endpoint_url: String,
}

impl<'a> Dependents<'a> {
    /// A call that will apply the result must hold the lock on accounts, and must not have written yet.
    pub async fn find(app: &'a Postern, maker: &'a Principal, loss: Loss<'a>) -> Result<Self> {
        let memberships = app.store.memberships(&maker.id).await?;
        let highest_role_left = |project_id: &str| match loss {
            Loss::Everything => None,
            Loss::AdminRights => memberships.iter().find(|it| it.project_id == project_id).map(|it| it.role),
            Loss::Role { project_id: changed, remaining } if changed == project_id && !rules_all(maker) => remaining,
            Loss::Role { .. } => Some(Role::Admin),
        };
        let mut lowered_roles = Vec::new();
        for member in app.store.roles_of_keys_made_by(&maker.id).await? {
            let remaining = highest_role_left(&member.project_id);
            if Some(member.role) > remaining {
                lowered_roles.push(LoweredRole { member, remaining });
            }
        }

        let lowered_keys: HashSet<&str> = lowered_roles.iter().map(|it| it.member.user_id.as_str()).collect();
        // A key reads the metrics by the rights of the admin who made it.
        let may_read_metrics = maker.admin && maker.organization_id == app.installation.organization_id;
        let is_affected = |key: &Principal| match loss {
            Loss::Everything => true,
            Loss::AdminRights if may_read_metrics && key.has_scope("metrics:read") => true,
            Loss::AdminRights | Loss::Role { .. } => lowered_keys.contains(key.id.as_str()),
        };
        let mut keys = app.store.keys_made_by(&maker.id).await?;
        keys.retain(|key| key.is_valid(app.now()) && is_affected(key));

        let mut webhooks = match loss {
            Loss::Everything | Loss::AdminRights => app.store.subscriptions(&maker.organization_id).await?,
            Loss::Role { .. } => Vec::new(),
        };
        webhooks.retain(|webhook| webhook.active && webhook.created_by.as_ref() == Some(&maker.id));
        Ok(Self { app, maker, loss, keys, lowered_roles, webhooks })
    }

    pub async fn preview(self, caller: &Principal) -> Result<DependentsPreview> {
        let can_keep = match self.check_new_maker(caller).await {
            Ok(()) => true,
            Err(refusal) if refusal.status() < 500 => false,
            Err(failure) => return Err(failure),
        };
        let key = |key: Principal| DependentKey { id: key.id, name: key.name, last_used_at: key.last_used_at };
        let webhook = |webhook: Subscription| DependentWebhook { id: webhook.id, endpoint_url: webhook.endpoint_url };
        Ok(DependentsPreview {
            keys: self.keys.into_iter().map(key).collect(),
            webhooks: self.webhooks.into_iter().map(webhook).collect(),
            can_keep,
        })
    }

    /// They share the loss, unless they are given a new maker.
    pub async fn settle(&self, tx: &mut Tx, new_maker: Option<&Principal>) -> Result<()> {
        match new_maker {
            Some(new_maker) => self.hand_over(tx, new_maker).await,
            None => self.share_loss(tx).await,
        }
    }

    async fn share_loss(&self, tx: &mut Tx) -> Result<()> {
        let now = self.app.now();
        if !self.webhooks.is_empty() {
            tx.pause_subscriptions_of(&self.maker.id, now).await?;
        }
        if matches!(self.loss, Loss::Everything) {
            return Ok(tx.revoke_keys_made_by(&self.maker.id, now).await?);
        }
        for LoweredRole { member, remaining } in &self.lowered_roles {
            if let Some(role) = remaining {
                tx.set_role(&member.project_id, &member.user_id, *role).await?;
            } else {
                tx.remove_member(&member.project_id, &member.user_id).await?;
            }
        }
        Ok(())
    }

    async fn hand_over(&self, tx: &mut Tx, new_maker: &Principal) -> Result<()> {
        self.check_new_maker(new_maker).await?;
        for key in self.own_keys() {
            tx.set_key_maker(&key.id, &new_maker.id).await?;
        }
        if !self.webhooks.is_empty() {
            let user_id = (new_maker.kind == PrincipalKind::User).then_some(new_maker.id.as_str());
            tx.hand_over_subscriptions(&self.maker.id, user_id).await?;
        }
        Ok(())
    }

    /// The keys that the maker made directly. The others keep these as their makers, and reach no further.
    fn own_keys(&self) -> impl Iterator<Item = &Principal> {
        self.keys.iter().filter(|key| key.created_by.as_ref() == Some(&self.maker.id))
    }

    /// Refuses a new maker who could not have made these keys and given them their roles.
    async fn check_new_maker(&self, new_maker: &Principal) -> Result<()> {
        if self.keys.is_empty() && self.webhooks.is_empty() {
            return Ok(());
        }
        if new_maker.id == self.maker.id || self.keys.iter().any(|key| key.id == new_maker.id) {
            let detail = "You lose this access yourself, so you cannot keep its keys: ask another admin";
            return Err(Problem::conflict("cannot_keep_keys", detail));
        }
        require_scope(new_maker, "api_keys:write", "keep_keys")?;
        let memberships = self.app.store.memberships(&new_maker.id).await?;
        for key in self.own_keys() {
            let name = &key.name;
            let is_above = |held: &Member| Some(held.role) > role_in(new_maker, &memberships, &held.project_id);
            if self.app.store.memberships(&key.id).await?.iter().any(is_above) {
                return Err(missing_role(format!(
                    "The key {name} has a role in another project that you lack: an admin of the organization can keep it"
                )));
            }
            if let Some(scope) = key.scopes.iter().find(|scope| !new_maker.has_scope(scope)) {
                return Err(Problem::forbidden("missing_scope", format!("The key {name} has {scope}, which you lack")));
            }
            if exceeds(key.expires_at, new_maker.expires_at)
                || exceeds(key.calls_per_minute, new_maker.calls_per_minute)
            {
                let detail = format!("The key {name} lasts longer than yours, or may make more calls");
                return Err(Problem::conflict("cannot_keep_keys", detail));
            }
        }
        Ok(())
    }
}

/// Compares two limits, where None is no limit.
fn exceeds<T: Ord>(limit: Option<T>, most: Option<T>) -> bool {
    most.is_some_and(|most| limit.is_none_or(|limit| limit > most))
}
