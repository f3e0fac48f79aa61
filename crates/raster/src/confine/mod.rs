//! An image's levels as they are seen through an area: no pixel of an overview tells of the ground outside.

mod placed;
mod rim;

use std::sync::Arc;

use self::rim::ConfinedLevel;
pub(crate) use self::{
    placed::{PlacedArea, Window},
    rim::OVERVIEW_REACH,
};
use crate::{level::Surfaces, tiff::Grid};

#[derive(Clone)]
pub(crate) struct Confinement {
    pub area: PlacedArea,
    /// If not, every pixel of an overview is picked anew from the full resolution.
    uses_overviews: bool,
    /// Tells its blocks from all others in the cache.
    id: u64,
}

impl Confinement {
    pub fn new(area: PlacedArea) -> Self {
        Self { area, uses_overviews: true, id: Grid::new_id() }
    }

    /// For classes, which the stored overviews may have averaged.
    pub fn without_overviews(&self) -> Self {
        Self { area: self.area.clone(), uses_overviews: false, id: Grid::new_id() }
    }

    pub fn apply(&self, levels: &Surfaces) -> Surfaces {
        let confined = |number| ConfinedLevel { confinement: self.clone(), levels: Arc::clone(levels), number };
        (0..levels.len()).map(|number| Box::new(confined(number)) as _).collect()
    }
}
