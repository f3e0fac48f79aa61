//! The records that handlers see. Nothing here reads or writes the store.

pub use postern_store::{
    Asset, AuditRecord, Collection, Document, DocumentKind, EventKind, ImageHints, Item, ItemKind, Json, Lifecycle,
    Link, LinkEvent, LinkFilter, LinkSort, LinkStatus, LinkUsage, MailTemplate, Member, NamedMember, Organization,
    Permission, Policy, Position, Principal, PrincipalKind, Profile, ProfileKind, ProfileLayer, Project,
    RecipientState, Role, SortOrder, TargetType, Timestamp, Unused, Upload, UploadStatus, UsageTotal, Window, new_id,
};
