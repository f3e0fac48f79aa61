//! The records that handlers see. Nothing here reads or writes the store.

pub use postern_store::{
    Asset, AuditRecord, Collection, ContentKind, Delivery, DeliveryStatus, Document, DocumentKind, EventKind,
    EventType, ImageHints, Item, ItemKind, Json, LibraryEntry, Lifecycle, Link, LinkEvent, LinkFilter, LinkSort,
    LinkStatus, LinkUsage, MailTemplate, Member, NamedMember, Organization, Permission, Policy, Position, Principal,
    PrincipalKind, Profile, ProfileKind, ProfileLayer, Project, Quantities, RecipientState, Role, Session, Shelf,
    SortOrder, Subscription, TargetType, Timestamp, Unused, Upload, UploadStatus, UsageTotal, Window, new_id,
};
