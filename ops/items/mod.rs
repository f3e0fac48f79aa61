mod asset;
mod create;
mod delete;
mod get;
mod list;
mod list_assets;
mod tile;
mod update;
