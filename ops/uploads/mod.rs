mod complete;
mod fail;
mod get;
mod initiate;
mod receive;
mod signed_url;
