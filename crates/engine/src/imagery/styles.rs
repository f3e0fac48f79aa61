//! Which style an item is drawn in.

use std::hash::{Hash, Hasher};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use postern_kernel::{Problem, Result};
use postern_raster::{Style, StyleConfig};
use postern_store::{Item, Profile, ProfileKind, Store};
use quick_cache::sync::Cache;
use quick_cache::{Equivalent, Weighter};
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::Value;

use super::images::{CACHE_BYTES, Images, OpenImage};
use super::layers::Stacking;
use super::scope::{Scope, ScopeKey};
use crate::fields::Short;
use crate::work::unsharded_cache;

/// How a caller wants an item drawn.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct StyleChoice {
    profile: Option<String>,
    pub(crate) asset_key: Option<String>,
    pub(crate) layer: Option<String>,
    /// A kind and a config, as JSON, in place of a profile.
    pub unsaved: Option<(ProfileKind, String)>,
}

impl StyleChoice {
    /// With `asset_key`, only the assets with that key, name or id are drawn.
    pub fn new(profile: Option<Short>, asset_key: Option<Short>) -> Self {
        let profile = profile.map(String::from).filter(|name| !name.is_empty());
        Self { profile, asset_key: asset_key.map(String::from), layer: None, unsaved: None }
    }

    /// With no layer, all of an item's images are drawn as the bands of one.
    pub fn of_layer(profile: Option<Short>, layer: Option<Short>) -> Self {
        Self { layer: layer.map(String::from).filter(|id| !id.is_empty()), ..Self::new(profile, None) }
    }
}

/// All that decides how tiles look. An item's revision changes with its assets and profiles.
pub struct StyleKey {
    pub scope: Scope,
    pub choice: StyleChoice,
}

/// What the cache keeps of a [`StyleKey`].
type KeptKey = (ScopeKey, StyleChoice, Option<blake3::Hash>);

impl StyleKey {
    /// An area has a stretch and classes of its own.
    fn area_digest(&self) -> Option<blake3::Hash> {
        self.scope.limits.outline().map(|outline| outline.digest)
    }
}

impl Hash for StyleKey {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (&self.scope.key, &self.choice, self.area_digest()).hash(state);
    }
}

impl Equivalent<KeptKey> for StyleKey {
    fn equivalent(&self, (scope, choice, area_digest): &KeptKey) -> bool {
        self.scope.key == *scope && self.choice == *choice && self.area_digest() == *area_digest
    }
}

#[derive(Clone, Serialize, JsonSchema)]
pub struct ProfileChoice {
    /// What to pass as `profile`.
    pub name: String,
    pub title: String,
    /// Someone made it for this image. Otherwise it is built in.
    pub saved: bool,
}

/// An open image in one compiled style.
pub struct ResolvedStyle {
    /// Unique in this process. Tiles are cached under it.
    pub serial: u64,
    pub open: Arc<OpenImage>,
    pub style: Style,
    /// Of the layer or item.
    pub name: String,
    pub profile: String,
    pub suggested: String,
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

fn config_of(profile: &Profile) -> Result<StyleConfig> {
    serde_json::from_value(Value::Object(profile.config.0.clone())).map_err(Problem::internal)
}

#[derive(Clone)]
struct ByBytes;

impl Weighter<KeptKey, Arc<ResolvedStyle>> for ByBytes {
    fn weight(&self, _: &KeptKey, resolved: &Arc<ResolvedStyle>) -> u64 {
        resolved.open.weight()
    }
}

pub struct Styles {
    store: Store,
    images: Arc<Images>,
    cache: Cache<KeptKey, Arc<ResolvedStyle>, ByBytes>,
}

impl Styles {
    pub fn new(store: Store, images: Arc<Images>) -> Self {
        Self { store, images, cache: unsharded_cache(CACHE_BYTES, ByBytes) }
    }

    pub fn clear(&self) {
        self.cache.clear();
    }

    pub async fn get(&self, key: &StyleKey) -> Result<Arc<ResolvedStyle>> {
        match self.cache.get(key).filter(|resolved| self.images.is_good(&resolved.open)) {
            Some(resolved) => Ok(resolved),
            // Boxed, so that the state of this rare path does not weigh on every tile.
            None => Box::pin(self.renew(key)).await,
        }
    }

    /// The same image, in the profile that suits it.
    pub async fn as_suggested(&self, mut key: StyleKey) -> Result<StyleKey> {
        key.choice.profile = Some(self.get(&key).await?.suggested.clone());
        Ok(key)
    }

    async fn renew(&self, key: &StyleKey) -> Result<Arc<ResolvedStyle>> {
        self.cache.remove_if(key, |resolved| !self.images.is_good(&resolved.open));
        let kept = (key.scope.key.clone(), key.choice.clone(), key.area_digest());
        self.cache.get_or_insert_async(&kept, self.resolve(key)).await
    }

    /// A profile that counts each file's bands still shows what it did, unless all that it uses are the first file's.
    async fn for_profile(&self, item: &Scope, asset_key: Option<&str>, profile: &Profile) -> Result<Arc<OpenImage>> {
        if profile.counts_files {
            let first = self.images.stack(item, asset_key, Stacking::FirstMosaic).await?;
            match self.images.compile(&first, raster_kind(profile.kind), config_of(profile)?, "").await {
                Err(unfit) if unfit.status() == 422 => {
                    return self.images.stack(item, asset_key, Stacking::Files).await;
                }
                compiled => drop(compiled?),
            }
        }
        self.images.of_item(item, asset_key).await
    }

    async fn resolve(&self, StyleKey { scope, choice }: &StyleKey) -> Result<Arc<ResolvedStyle>> {
        static SERIAL: AtomicU64 = AtomicU64::new(0);
        let layers = self.images.layers(scope).await?;
        let layer = choice.layer.as_ref().map(|id| layers.raster(id)).transpose()?;
        let saved = match layer.map_or(Some(scope.id()), |layer| layer.item_id.as_deref()) {
            Some(item_id) => self.store.profiles(item_id).await?,
            None => Vec::new(),
        };
        let wanted = choice.profile.as_deref();
        let chosen = saved.iter().filter(|_| choice.unsaved.is_none()).find(|profile| match wanted {
            Some(wanted) => profile.id == wanted || profile.name == wanted,
            None => profile.is_default,
        });
        let asset_key = choice.asset_key.as_deref().or(chosen.and_then(|profile| profile.asset_key.as_deref()));
        let item = async |id: &str| self.store.get::<Item>(id).await?.ok_or_else(|| Problem::not_found("Item"));
        let (name, open) = match (layer, chosen) {
            (None, None) => (item(scope.id()).await?.name, self.images.of_item(scope, asset_key).await?),
            (None, Some(profile)) => (item(scope.id()).await?.name, self.for_profile(scope, asset_key, profile).await?),
            (Some(layer), Some(profile)) => (
                layer.summary.name.clone(),
                self.for_profile(&Scope::of(&item(&profile.item_id).await?), asset_key, profile).await?,
            ),
            (Some(layer), None) => {
                (layer.summary.name.clone(), self.images.open(scope.id(), &layers, layer.parts.clone()).await?)
            }
        };
        let open = self.images.within(open, scope.limits.outline()).await?;
        let suggested =
            saved.iter().find(|it| it.is_default).map_or(open.image.suggested_profile(), |it| &it.name).to_owned();

        let builtin = open.image.builtin_profiles();
        let own = saved.iter().map(|it| ProfileChoice { name: it.name.clone(), title: it.name.clone(), saved: true });
        let unshadowed = builtin.iter().filter(|it| !saved.iter().any(|own| own.name == it.name));
        let choices: Vec<_> = unshadowed
            .map(|it| ProfileChoice { name: it.name.into(), title: it.title.into(), saved: false })
            .chain(own)
            .collect();

        let (profile, kind, config) = if let Some((kind, config)) = &choice.unsaved {
            ("custom".into(), raster_kind(*kind), serde_json::from_str(config).map_err(Problem::internal)?)
        } else if let Some(profile) = chosen {
            (profile.name.clone(), raster_kind(profile.kind), config_of(profile)?)
        } else {
            let found = builtin.iter().find(|it| wanted.is_none_or(|wanted| it.name == wanted)).ok_or_else(|| {
                let names: Vec<_> = choices.iter().map(|it| it.name.as_str()).collect();
                Problem::invalid("profile", format!("No such profile. This image has: {}", names.join(", ")))
            })?;
            (found.name.into(), found.kind, found.config.clone())
        };
        let config_path = if choice.unsaved.is_some() { "" } else { "profile." };
        let style = self.images.compile(&open, kind, config, config_path).await?;
        Ok(Arc::new(ResolvedStyle {
            serial: SERIAL.fetch_add(1, Relaxed),
            open,
            style,
            name,
            suggested,
            profile,
            choices,
        }))
    }
}
