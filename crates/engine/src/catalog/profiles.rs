//! The ways in which an item can be drawn.

use postern_kernel::{Problem, Result};
use postern_raster::{BuiltinProfile, StyleConfig};
use postern_store::{Item, Json, Profile, ProfileKind, ProfileLayer, new_id};

use crate::access::{Authorized, Writes};
use crate::imagery::{Scope, raster_kind};
use crate::state::{Call, transaction};

pub struct NewProfile {
    pub name: String,
    pub kind: ProfileKind,
    pub config: StyleConfig,
    pub asset_key: Option<String>,
    pub is_default: bool,
    pub sort_order: i64,
    pub layer: ProfileLayer,
}

impl<R> Authorized<Item, R> {
    pub async fn saved_profiles(&self) -> Result<Vec<Profile>> {
        Ok(self.app.store.profiles(&self.id).await?)
    }

    /// Empty if the item has no tiles.
    pub async fn builtin_profiles(&self) -> Result<Vec<BuiltinProfile>> {
        match self.app.imagery.images.of_item(&Scope::of(self), None).await {
            Err(no_tiles) if no_tiles.status() == 400 => Ok(Vec::new()),
            open => Ok(open?.image.builtin_profiles()),
        }
    }
}

impl<R: Writes> Authorized<Item, R> {
    /// One that cannot be drawn is refused now, not when a recipient opens it.
    pub async fn add_profile(&self, call: &mut Call, new: NewProfile) -> Result<Profile> {
        let (images, now) = (&self.app.imagery.images, self.app.now());
        let image = images.of_item(&Scope::of(self), new.asset_key.as_deref()).await?;
        images.compile(&image, raster_kind(new.kind), new.config.clone(), "config.").await?;
        let config = serde_json::to_value(&new.config).and_then(serde_json::from_value).map_err(Problem::internal)?;
        let profile = Profile {
            id: new_id(),
            item_id: self.id.clone(),
            name: new.name,
            layer: new.layer,
            kind: new.kind,
            config: Json(config),
            asset_key: new.asset_key,
            counts_files: false,
            is_default: new.is_default,
            sort_order: new.sort_order,
            created_by: self.author(),
            created_at: now,
            updated_at: now,
        };
        self.touch(call).await?;
        let tx = transaction(call).await?;
        if !tx.insert_if_new(&profile).await? {
            return Err(Problem::conflict("name_taken", "The item has a profile of this name"));
        }
        if profile.is_default {
            tx.set_default_profile(&self.id, &profile.id).await?;
        }
        Ok(profile)
    }

    pub async fn set_default_profile(&self, call: &mut Call, id: &str) -> Result<Profile> {
        let profile = self.lock_profile(call, id).await?;
        transaction(call).await?.set_default_profile(&self.id, id).await?;
        Ok(Profile { is_default: true, ..profile })
    }

    pub async fn delete_profile(&self, call: &mut Call, id: &str) -> Result<()> {
        self.lock_profile(call, id).await?;
        transaction(call).await?.delete::<Profile>(id).await?;
        Ok(())
    }

    async fn lock_profile(&self, call: &mut Call, id: &str) -> Result<Profile> {
        self.touch(call).await?;
        let profile = transaction(call).await?.lock::<Profile>(id).await?;
        profile.filter(|profile| profile.item_id == self.id).ok_or_else(|| Problem::not_found("Profile"))
    }
}
