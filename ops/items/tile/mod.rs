mod fetch;
mod render;
mod tilejson;
