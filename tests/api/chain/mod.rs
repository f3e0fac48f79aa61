mod idempotency;
mod lifetimes;
mod records;
mod registry;
mod traffic;
