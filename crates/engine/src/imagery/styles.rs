//! Which style an item is drawn in.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use postern_kernel::{Problem, Result};
use postern_raster::Style;
use postern_store::{Item, Profile, ProfileKind, Store};
use quick_cache::Weighter;
use quick_cache::sync::Cache;
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::Value;

use super::images::{CACHE_BYTES, Images, OpenImage};
use crate::fields::Short;
use crate::work::unsharded_cache;

/// How a caller wants an item drawn.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct StyleChoice {
    profile: Option<String>,
    pub(crate) asset_key: Option<String>,
    /// A kind and a config, as JSON, in place of a profile.
    pub unsaved: Option<(ProfileKind, String)>,
}

impl StyleChoice {
    /// With `asset_key`, only the assets with that key, name or id are drawn.
    pub fn new(profile: Option<Short>, asset_key: Option<Short>) -> Self {
        let profile = profile.map(String::from).filter(|name| !name.is_empty());
        Self { profile, asset_key: asset_key.map(String::from), unsaved: None }
    }
}

/// All that decides how an item's tiles look. The revision changes with its assets and profiles.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct StyleKey {
    pub item_id: String,
    pub revision: i64,
    pub choice: StyleChoice,
}

#[derive(Clone, Serialize, JsonSchema)]
pub struct ProfileChoice {
    /// What to pass as `profile`.
    pub name: String,
    pub title: String,
}

/// An open image in one compiled style.
pub struct ResolvedStyle {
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

#[derive(Clone)]
struct ByBytes;

impl Weighter<StyleKey, Arc<ResolvedStyle>> for ByBytes {
    fn weight(&self, _: &StyleKey, resolved: &Arc<ResolvedStyle>) -> u64 {
        resolved.open.weight()
    }
}

pub struct Styles {
    store: Store,
    images: Arc<Images>,
    cache: Cache<StyleKey, Arc<ResolvedStyle>, ByBytes>,
}

impl Styles {
    pub fn new(store: Store, images: Arc<Images>) -> Self {
        Self { store, images, cache: unsharded_cache(CACHE_BYTES, ByBytes) }
    }

    pub async fn get(&self, key: &StyleKey) -> Result<Arc<ResolvedStyle>> {
        match self.cache.get(key) {
            Some(resolved) => Ok(resolved),
            // Boxed, so that the state of this rare path does not weigh on every tile.
            None => Box::pin(self.cache.get_or_insert_async(key, self.resolve(key))).await,
        }
    }

    async fn resolve(&self, StyleKey { item_id, choice, .. }: &StyleKey) -> Result<Arc<ResolvedStyle>> {
        static SERIAL: AtomicU64 = AtomicU64::new(0);
        let item: Item = self.store.get(item_id).await?.ok_or_else(|| Problem::not_found("Item"))?;
        let saved = self.store.profiles(item_id).await?;
        let wanted = choice.profile.as_deref();
        let chosen = saved.iter().filter(|_| choice.unsaved.is_none()).find(|profile| match wanted {
            Some(wanted) => profile.id == wanted || profile.name == wanted,
            None => profile.is_default,
        });
        let asset_key = choice.asset_key.as_deref().or(chosen.and_then(|profile| profile.asset_key.as_deref()));
        let open = self.images.open(item_id, asset_key).await?;

        let builtin = open.image.builtin_profiles();
        let own = saved.iter().map(|it| ProfileChoice { name: it.name.clone(), title: it.name.clone() });
        let unshadowed = builtin.iter().filter(|it| !saved.iter().any(|own| own.name == it.name));
        let choices: Vec<_> =
            unshadowed.map(|it| ProfileChoice { name: it.name.into(), title: it.title.into() }).chain(own).collect();

        let (profile, kind, config) = if let Some((kind, config)) = &choice.unsaved {
            ("custom".into(), raster_kind(*kind), serde_json::from_str(config).map_err(Problem::internal)?)
        } else if let Some(Profile { name, kind, config, .. }) = chosen {
            let config = serde_json::from_value(Value::Object(config.0.clone())).map_err(Problem::internal)?;
            (name.clone(), raster_kind(*kind), config)
        } else {
            let found = builtin.iter().find(|it| wanted.is_none_or(|wanted| it.name == wanted)).ok_or_else(|| {
                let names: Vec<_> = choices.iter().map(|it| it.name.as_str()).collect();
                Problem::invalid("profile", format!("No such profile. This item has: {}", names.join(", ")))
            })?;
            (found.name.into(), found.kind, found.config.clone())
        };
        let config_path = if choice.unsaved.is_some() { "" } else { "profile." };
        let style = self.images.compile(&open, kind, config, config_path).await?;
        Ok(Arc::new(ResolvedStyle {
            serial: SERIAL.fetch_add(1, Relaxed),
            open,
            style,
            item_name: item.name,
            profile,
            choices,
        }))
    }
}
