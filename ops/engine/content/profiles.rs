//! Which style an item is drawn in.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use postern_raster::Style;
use postern_store::{Item, Profile, ProfileKind, TargetType};
use serde_json::Value;

use super::imagery::{self, OpenImage};
use crate::engine::access::redemption::Redeemed;
use crate::prelude::*;

/// All that decides how an item's tiles look. The revision changes with its assets and profiles.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct LookKey {
    item_id: String,
    revision: i64,
    profile: Option<String>,
    pub asset_key: Option<String>,
    /// A kind and a config, as JSON, in place of a profile.
    pub unsaved: Option<(ProfileKind, String)>,
}

impl LookKey {
    fn new(item_id: &str, revision: i64, profile: Option<Short>) -> Self {
        let profile = profile.map(String::from).filter(|name| !name.is_empty());
        Self { item_id: item_id.into(), revision, profile, asset_key: None, unsaved: None }
    }

    pub fn of_item(item: &Item, profile: Option<Short>) -> Self {
        Self::new(&item.id, item.revision, profile)
    }

    pub fn of_link(redeemed: &Redeemed, profile: Option<Short>) -> Result<Self> {
        let link = redeemed.link();
        match redeemed.item_revision().filter(|_| link.target_type == TargetType::Item) {
            Some(revision) => Ok(Self::new(&link.target_id, revision, profile)),
            None => Err(imagery::no_tiles(format!(
                "There is no map: the link is to a {}, not to a raster item.",
                link.target_type.as_str()
            ))),
        }
    }
}

#[derive(Clone, Serialize, JsonSchema)]
pub struct ProfileChoice {
    /// What to pass as `profile`.
    pub name: String,
    pub title: String,
}

/// An open image in one compiled style.
pub struct Look {
    /// Unique in this process. Tiles are cached under it.
    pub serial: u64,
    pub open: Arc<OpenImage>,
    pub style: Style,
    pub item_name: String,
    pub profile: String,
    pub choices: Vec<ProfileChoice>,
}

pub fn raster_kind(kind: ProfileKind) -> postern_raster::ProfileKind {
    match kind {
        ProfileKind::Rgb => postern_raster::ProfileKind::Rgb,
        ProfileKind::Singleband => postern_raster::ProfileKind::Singleband,
        ProfileKind::Multiband => postern_raster::ProfileKind::Multiband,
        ProfileKind::Expression => postern_raster::ProfileKind::Expression,
    }
}

impl Look {
    pub async fn resolve(app: &Postern, key: &LookKey) -> Result<Arc<Self>> {
        static SERIAL: AtomicU64 = AtomicU64::new(0);
        let item: Item = app.store.get(&key.item_id).await?.ok_or_else(|| Problem::not_found("Item"))?;
        let saved = app.store.profiles(&key.item_id).await?;
        let wanted = key.profile.as_deref();
        let chosen = saved.iter().filter(|_| key.unsaved.is_none()).find(|profile| match wanted {
            Some(wanted) => profile.id == wanted || profile.name == wanted,
            None => profile.is_default,
        });
        let asset_key = key.asset_key.as_deref().or(chosen.and_then(|profile| profile.asset_key.as_deref()));
        let open = imagery::open(app, &key.item_id, asset_key).await?;

        let builtin = open.image.builtin_profiles();
        let own = saved.iter().map(|it| ProfileChoice { name: it.name.clone(), title: it.name.clone() });
        let unshadowed = builtin.iter().filter(|it| !saved.iter().any(|own| own.name == it.name));
        let choices: Vec<_> =
            unshadowed.map(|it| ProfileChoice { name: it.name.into(), title: it.title.into() }).chain(own).collect();

        let (profile, kind, config) = if let Some((kind, config)) = &key.unsaved {
            ("custom".into(), raster_kind(*kind), serde_json::from_str(config).map_err(Problem::internal)?)
        } else if let Some(Profile { name, kind, config, .. }) = chosen {
            let config = serde_json::from_value(Value::Object(config.0.clone())).map_err(Problem::internal)?;
            (name.clone(), raster_kind(*kind), config)
        } else {
            let found = builtin.iter().find(|it| wanted.is_none_or(|wanted| it.name == wanted)).ok_or_else(|| {
                let names: Vec<_> = choices.iter().map(|choice| choice.name.as_str()).collect();
                Problem::invalid("profile", format!("No such profile. This item has: {}", names.join(", ")))
            })?;
            (found.name.into(), found.kind, found.config.clone())
        };
        let config_path = if key.unsaved.is_some() { "" } else { "profile." };
        let style = imagery::compile(app, &open, kind, config, config_path).await?;
        Ok(Arc::new(Self { serial: SERIAL.fetch_add(1, Relaxed), open, style, item_name: item.name, profile, choices }))
    }
}

// Names one saved profile.
#[derive(Deserialize, JsonSchema)]
pub struct ProfileRef {
    item_id: Id,
    profile_id: Id,
}

impl ProfileRef {
    /// Locks the profile for an editor, and marks its item as changed.
    pub async fn edit(&self, call: &mut Call) -> Result<Profile> {
        let mut item: Item = access::edit(call, &self.item_id).await?;
        item.touch(call.host().now());
        let tx = call.transaction().await?;
        tx.save(&item).await?;
        let profile = tx.lock::<Profile>(&self.profile_id).await?.filter(|profile| profile.item_id == item.id);
        profile.ok_or_else(|| Problem::not_found("Profile"))
    }
}
