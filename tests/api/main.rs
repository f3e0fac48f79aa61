//! Postern as its callers see it. Every test starts a server of its own.

mod harness;
#[path = "../support/mod.rs"]
mod support;

mod accounts;
mod chain;
mod cli;
mod documents;
mod erasure;
mod http;
mod items;
mod keys;
mod library;
mod properties;
mod pruning;
mod released_store;
mod sessions;
mod share;
mod tus;
mod uploads;
mod webhooks;
