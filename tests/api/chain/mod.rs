mod idempotency;
mod lifetimes;
mod metering;
mod records;
mod registry;
mod traffic;
