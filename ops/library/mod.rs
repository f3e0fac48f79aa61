mod get;
mod list;
mod thumbnail;
mod tile;
