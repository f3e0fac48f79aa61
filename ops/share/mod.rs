mod access;
mod content;
mod download;
mod email_template;
mod link;
mod policy;
mod tile;
mod tilejson;
