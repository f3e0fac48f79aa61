//! Postern's operations, one to a file at the path of its id. A program that links this crate has them all.
//!
//! This crate is internal, and exports nothing.

mod api_keys;
mod assets;
mod audit;
mod auth;
mod collections;
mod documents;
mod event_subscriptions;
mod items;
mod library;
mod metrics;
mod organizations;
mod projects;
mod provenance;
mod sessions;
mod share;
mod sign_ins;
mod uploads;
mod usage;
mod users;
mod visualization;
