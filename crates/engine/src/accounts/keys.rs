//! API keys, which never reach further or last longer than their maker.

use std::collections::HashMap;

use postern_kernel::{Entity, Guard, Principal as _, Problem, Result};
use postern_store::{Json, Organization, Principal, PrincipalKind, Timestamp};

use super::caller::{colleague, lock_active, refusal_for};
use super::setup::new_principal;
use crate::access::{Authorized, Editor, Level, Writes, missing_role};
use crate::secrets::NewToken;
use crate::state::{Call, Postern, transaction};

/// The key with this id, for its maker, itself, or an admin of its organization.
pub struct OnKey(pub String);

pub struct MakerOrAdmin;

/// What is asked of a new key.
pub struct KeyTerms {
    pub name: String,
    pub scopes: Vec<String>,
    pub calls_per_minute: Option<i64>,
    pub expires_at: Option<Timestamp>,
}

pub struct ListedKey {
    pub key: Principal,
    pub maker_name: Option<String>,
}

impl Guard<Postern> for OnKey {
    type Permit = Authorized<Principal, MakerOrAdmin>;
    type Proof = Self::Permit;

    async fn authorize(self, call: &mut Call) -> Result<Self::Permit> {
        let key = colleague(call, &self.0, PrincipalKind::ApiKey).await?;
        let editor = Editor::in_organization(Some(&key.organization_id)).authorize(call).await;
        let manager = editor.and_then(|editor| match editor.manages(&key) {
            true => Ok(editor),
            false => Err(missing_role("Only its maker or an admin of the organization can revoke a key")),
        });
        Ok(manager.map_err(|refusal| refusal_for(&key, refusal))?.map(|_| key))
    }

    async fn clear(permit: Self::Permit, _: &mut Call) -> Result<Self::Proof> {
        Ok(permit)
    }
}

impl<R> Authorized<Organization, R> {
    fn manages(&self, key: &Principal) -> bool {
        self.member_id().is_none_or(|caller| key.created_by.as_deref() == Some(caller) || key.id == caller)
    }

    /// Those that the caller manages.
    pub async fn keys(&self) -> Result<Vec<ListedKey>> {
        let keys = self.app.store.principals(&self.id, PrincipalKind::ApiKey).await?;
        let users = self.app.store.principals(&self.id, PrincipalKind::User).await?;
        let names: HashMap<&String, &String> = keys.iter().chain(&users).map(|it| (&it.id, &it.name)).collect();
        let listed = |key: &Principal| ListedKey {
            key: key.clone(),
            maker_name: key.created_by.as_ref().and_then(|id| names.get(id)).map(|name| name.to_string()),
        };
        Ok(keys.iter().filter(|key| self.manages(key)).map(listed).collect())
    }
}

impl<R: Writes> Authorized<Organization, R> {
    pub async fn add_key(&self, call: &mut Call, terms: KeyTerms) -> Result<(Principal, NewToken)> {
        let (maker, now) = (&self.caller, self.app.now());
        for wanted in &terms.scopes {
            if wanted == "*" || wanted == "*:*" {
                return Err(Problem::forbidden("missing_scope", "Only the service role holds every scope"));
            }
            if !maker.has_scope(wanted) {
                return Err(Problem::forbidden(
                    "missing_scope",
                    format!("You cannot hand out {wanted}, which you lack"),
                ));
            }
        }
        let (key, secret) = new_principal(&self.id, PrincipalKind::ApiKey, terms.name, now);
        let key = Principal {
            scopes: Json(terms.scopes),
            calls_per_minute: terms.calls_per_minute.into_iter().chain(maker.calls_per_minute).min(),
            expires_at: terms.expires_at.into_iter().chain(maker.expires_at).min(),
            created_by: Some(maker.id.clone()),
            ..key
        };
        // Revocation takes the same lock, so it either finds this key or has ended its maker.
        self.lock_roles(call).await?;
        transaction(call).await?.insert(&key).await?;
        call.concerns(Entity::new("api_key", &key.id));
        Ok((key, secret))
    }
}

impl Authorized<Principal, MakerOrAdmin> {
    /// With the keys that it made, and theirs.
    pub async fn revoke(&self, call: &mut Call) -> Result<()> {
        let now = self.app.now();
        self.lock_accounts(call).await?;
        let key = Principal { disabled_at: Some(now), ..lock_active(call, self).await? };
        let tx = transaction(call).await?;
        tx.save(&key).await?;
        Ok(tx.revoke_keys_made_by(&key.id, now).await?)
    }
}
