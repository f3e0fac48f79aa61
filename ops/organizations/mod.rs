mod allow_sources;
mod create;
mod rename;
