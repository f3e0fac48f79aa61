mod allow_sources;
mod create;
