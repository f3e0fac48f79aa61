mod idempotency;
mod records;
mod registry;
mod traffic;
