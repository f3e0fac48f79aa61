//! The things that can be shared, as their owners see and change them.

mod collections;
mod documents;
mod items;
mod library;
mod maps;
mod profiles;

pub use self::collections::CountedCollection;
pub use self::documents::Draft;
pub(crate) use self::documents::document_body;
pub(crate) use self::items::blank_item;
pub use self::library::{LayerFilter, OnTarget, Target, Trial};
pub use self::maps::MemberTileGrant;
pub(crate) use self::maps::tile;
pub use self::profiles::NewProfile;
