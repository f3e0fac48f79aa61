mod fetch;
mod fetch_wmts;
mod render;
mod tilejson;
mod wmts_capabilities;
mod wmts_get_tile;
