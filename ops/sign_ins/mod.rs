mod create;
mod request;
