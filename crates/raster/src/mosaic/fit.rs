//! Whether two images could be sheets of one, and where the one lies in the other.

use crate::{
    bands::{Bands, Role},
    info::Info,
};

/// Pixel sizes are often rounded, or worked out from each sheet's corners.
const SIZE_TOLERANCE: f64 = 1e-3;

/// In pixels of a mosaic: its low and its high corner.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rectangle(pub [f64; 2], pub [f64; 2]);

impl Rectangle {
    pub fn side(&self, axis: usize) -> f64 {
        self.1[axis] - self.0[axis]
    }

    pub fn area(&self) -> f64 {
        self.side(0) * self.side(1)
    }

    pub fn overlap(&self, other: &Self) -> f64 {
        let shared = |axis: usize| (self.1[axis].min(other.1[axis]) - self.0[axis].max(other.0[axis])).max(0.0);
        shared(0) * shared(1)
    }

    /// Along the axis on which they are further apart. Negative if they overlap.
    pub fn gap(&self, other: &Self) -> f64 {
        let gap = |axis: usize| self.0[axis].max(other.0[axis]) - self.1[axis].min(other.1[axis]);
        gap(0).max(gap(1))
    }

    pub fn longest_side(&self) -> f64 {
        self.side(0).max(self.side(1))
    }

    pub fn union(self, other: Self) -> Self {
        Self([0, 1].map(|axis| self.0[axis].min(other.0[axis])), [0, 1].map(|axis| self.1[axis].max(other.1[axis])))
    }
}

/// Where `other` lies in the pixels of `first`, if they share CRS, pixel size, bands and type.
pub(crate) fn fit(first: &Info, other: &Info) -> Option<Rectangle> {
    let [origin, across, down] = corners(first, other)?;
    let (ours, theirs, [width, height]) = (first.description.as_ref()?, other.description.as_ref()?, other.size());
    let is_same_size = |reached: f64, side: f64| (reached - side).abs() <= side * SIZE_TOLERANCE;
    let is_upright = (across[1] - origin[1]).abs() < 0.5 && (down[0] - origin[0]).abs() < 0.5;
    let fits = is_upright && is_same_size(across[0] - origin[0], width) && is_same_size(down[1] - origin[1], height);
    place(first, other).filter(|_| fits && mean_the_same(&ours.bands, &theirs.bands) && ours.crs.same_as(&theirs.crs))
}

/// As [`fit`], for images that were each found to fit a third.
pub(super) fn place(first: &Info, other: &Info) -> Option<Rectangle> {
    let [origin, across, down] = corners(first, other)?;
    // Rounding must not make a gap, or a pixel more.
    let snap = |place: f64| if (place - place.round()).abs() < 0.01 { place.round() } else { place };
    Some(Rectangle(origin.map(snap), [across[0], down[1]].map(snap)))
}

fn corners(first: &Info, other: &Info) -> Option<[[f64; 2]; 3]> {
    if (first.data_type, first.band_count()) != (other.data_type, other.band_count()) {
        return None;
    }
    let affine = |info: &Info| info.description.as_ref()?.transform.as_affine();
    let (to_pixels, from_pixels, [width, height]) = (affine(first)?.inverse()?, affine(other)?, other.size());
    Some([[0.0, 0.0], [width, 0.0], [0.0, height]].map(|corner| to_pixels.apply(from_pixels.apply(corner))))
}

/// What a file does not say of its bands counts as what would be guessed.
fn mean_the_same(ours: &Bands, theirs: &Bands) -> bool {
    let kind = |bands: &Bands| (bands.premultiplied, bands.palette.is_some(), bands.white_is_zero);
    let meaning = |bands: &Bands, band: usize| {
        let guess = [Role::Red, Role::Green, Role::Blue, Role::NearInfrared].get(band).filter(|_| bands.each.len() > 2);
        let own = bands.each.get(band)?;
        let role = guess.copied().filter(|_| own.role == Role::Unknown).unwrap_or(own.role);
        Some((role, own.scaling, own.unit.as_ref().and_then(|unit| unit.metres).unwrap_or(1.0)))
    };
    kind(ours) == kind(theirs) && (0..ours.each.len()).all(|band| meaning(ours, band) == meaning(theirs, band))
}
